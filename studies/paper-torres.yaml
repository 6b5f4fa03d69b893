# Torres' (2005) two algorithms, each tuned five times on generated days, and compared on the
# twelve Win01 days. The defaults are the thesis' settings.
design: compare
tune: true
repeats: 5
preset: thesis
entries:
  - {name: greedy, solver: truckload/greedy}
  - {name: genetic, solver: truckload/genetic}
instances:
  train: ../instances/truckload/train
  test: ../instances/truckload/win01-*.json
run: {seconds: 0.3}
budget: {runs: 100}
replicates: 2
