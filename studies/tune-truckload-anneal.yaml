# Chooses `tuner solve truckload/anneal --preset tuned`.
solver: truckload/anneal
instances:
  train: ../instances/truckload/train
  test: ../instances/truckload/win01-*.json
run: {seconds: 0.1}
budget: {runs: 250}
