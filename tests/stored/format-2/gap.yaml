python: gap.py:run
tracking: off
instances:
  train: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
  test: [11, 12, 13, 14, 15, 16, 17, 18, 19, 20]
parameters:
  x: {float: [0, 1], default: 0.8}
aggregate: total
budget: {runs: 80}
seed: 4
