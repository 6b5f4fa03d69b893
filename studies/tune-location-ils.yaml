# Chooses `tuner solve location/ils --preset tuned`.
solver: location/ils
instances:
  train: [../instances/location/train, ../instances/location/varied-train]
  test: [../instances/location/test, ../instances/location/varied-test]
run: {seconds: 0.5}
budget: {runs: 250}
