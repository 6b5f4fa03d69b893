python: bowl.py:run
tracking: "off"
instances: {train: [a, b, c, d], test: [e, f, g, h, i]}
design: factorial
replicates: 2
parameters:
  x: {levels: [0.3, 0.8], default: 0.8}
  y: {levels: [0.1, 0.5], default: 0.5}
