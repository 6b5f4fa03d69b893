python: timed.py:run
tracking: off
instances: [1, 2, 3]
parameters:
  x: {float: [0, 1], default: 0.8}
objective: seconds
capping: true
run: {timeout: 3000}
budget: {runs: 60}
