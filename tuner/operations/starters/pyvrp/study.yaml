# Tunes PyVRP as an outside solver. It needs `pip install "pyvrp>=0.14"`.
python: tune_pyvrp.py:run
instances:
  train: instances/train        # VRPLIB files: put your own here
  test: instances/test
parameters:                     # the defaults are PyVRP's own
  history_length: {int: [1, 2000], log: true, default: 300}
  num_neighbours: {int: [5, 100], log: true, default: 50}
  min_perturbations: {int: [1, 20], default: 1}
  max_perturbations: {int: [min_perturbations, 60], default: 25}
  target_feasible: {float: [0.1, 0.95], default: 0.65}
  solutions_between_updates: {int: [10, 1000], log: true, default: 500}
  runtime: 0.25                 # seconds; fixed
run: {timeout: 60s}
budget: {runs: 200}
seed: 1
