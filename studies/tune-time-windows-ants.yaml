# Chooses `tuner solve time_windows/ants --preset tuned`.
solver: time_windows/ants
instances:
  train: [../instances/time_windows/train, ../instances/time_windows/varied-train]
  test: [../instances/time_windows/test, ../instances/time_windows/varied-test]
run: {seconds: 1}
budget: {runs: 200}
