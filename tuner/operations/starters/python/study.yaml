# Tunes the function `run` in solver.py. Paths are relative to this file.
python: solver.py:run
instances:                      # plain names here; for files, give a folder, a glob or a list
  train: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
  test: [11, 12, 13, 14, 15, 16, 17, 18, 19, 20]
parameters:
  temperature: {float: [0.001, 10], log: true, default: 1}
  cooling: {float: [0.99, 1], default: 0.9999}
  move: {choice: [swap, reverse], default: swap}
  span: {int: [2, 40], default: 10, when: move == "reverse"}
  steps: 3000                   # fixed
run: {timeout: 60s}
budget: {runs: 200}             # or time: 8h
seed: 1
