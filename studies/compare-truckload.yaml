# Torres' (2005) two algorithms with our repairs, and our annealing, on the twelve Win01 days.
# For the thesis' recommended shift, add  problem: {shift: 960}
design: compare
entries: [truckload/greedy, truckload/genetic, truckload/anneal]
instances: ../instances/truckload/win01-*.json
run: {seconds: 0.3}
replicates: 3
