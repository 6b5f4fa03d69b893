# Chooses `tuner solve truckload/genetic --preset tuned`.
solver: truckload/genetic
instances:
  train: ../instances/truckload/train
  test: ../instances/truckload/win01-*.json
run: {seconds: 0.1}
budget: {runs: 250}
