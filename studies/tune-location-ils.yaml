# Chooses `tuner solve location/ils --preset tuned`.
solver: location/ils
instances:
  train: ../instances/location/train
  test: ../instances/location/test
run: {seconds: 0.2}
budget: {runs: 250}
