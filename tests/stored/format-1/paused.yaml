python: stored.py:run
tracking: off
instances: {train: [a, bb, ccc], test: [d, e, f, g, h]}
parameters:
  x: {float: [0, 1], default: 0.8}
  kind: {choice: [u, v]}
  depth: {int: [1, 9], log: true, when: kind == "v"}
budget: {runs: 60}
