# Chooses `tuner solve time_windows/ruin --preset tuned`.
solver: time_windows/ruin
instances:
  train: ../instances/time_windows/train
  test: ../instances/time_windows/test
run: {seconds: 0.3}
budget: {runs: 250}
