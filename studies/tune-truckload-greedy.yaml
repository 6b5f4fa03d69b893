# Chooses `tuner solve truckload/greedy --preset tuned`.
solver: truckload/greedy
instances:
  train: ../instances/truckload/train
  test: ../instances/truckload/win01-*.json
run: {seconds: 0.1}
budget: {runs: 250}
