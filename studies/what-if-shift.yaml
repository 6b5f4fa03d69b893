# What does Torres' (2005) recommended shift of 16 hours cost in trucks, against one of 24?
design: factorial
solver: truckload/anneal
instances: ../instances/truckload/win01-*.json
problem:
  shift: {levels: [960, 1440]}  # minutes: 48 and 72 periods
objective: trucks
run: {seconds: 0.3}
replicates: 2
