# Tunes a built-in solver. `tuner solvers` lists the others, and their parameters.
solver: perishables/genetic
instances:
  train: instances/train
  test: instances/test          # never seen by the search
parameters:                     # what is not named here keeps its declared range
  population: {int: [10, 500], log: true}
  decoder: {choice: [fill, split]}
run: {evaluations: 20000}
budget: {runs: 200}             # or time: 8h
seed: 1
