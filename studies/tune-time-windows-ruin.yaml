# Chooses `tuner solve time_windows/ruin --preset tuned`.
solver: time_windows/ruin
instances:
  train: ../instances/time_windows/train
  test: ../instances/time_windows/test
run: {seconds: 1}
budget: {runs: 200}
