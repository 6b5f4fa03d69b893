# Chooses `tuner solve time_windows/ruin --preset tuned`.
solver: time_windows/ruin
instances:
  train: [../instances/time_windows/train, ../instances/time_windows/varied-train]
  test: [../instances/time_windows/test, ../instances/time_windows/varied-test]
run: {seconds: 1}
budget: {runs: 200}
