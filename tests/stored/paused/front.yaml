python: bowl.py:run
tracking: "off"
instances: {train: [a, b, c, d], test: [e, f, g, h, i]}
parameters:
  x: {float: [0, 1], default: 0.8}
  y: {float: [0, 1], default: 0.5}
budget: {runs: 60}
objectives: [cost, effort]
