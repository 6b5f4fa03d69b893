# Chooses `tuner solve location/ruin --preset tuned`.
solver: location/ruin
instances:
  train: ../instances/location/train
  test: ../instances/location/test
run: {seconds: 1}
budget: {runs: 200}
