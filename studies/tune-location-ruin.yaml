# Chooses `tuner solve location/ruin --preset tuned`.
solver: location/ruin
instances:
  train: [../instances/location/train, ../instances/location/varied-train]
  test: [../instances/location/test, ../instances/location/varied-test]
run: {seconds: 1}
budget: {runs: 200}
