# Chooses `tuner solve location/ruin --preset tuned`.
solver: location/ruin
instances:
  train: ../instances/location/train
  test: ../instances/location/test
run: {seconds: 0.2}
budget: {runs: 250}
