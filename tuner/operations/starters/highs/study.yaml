# Finds the HiGHS options that reach a gap of 1 % soonest. It needs `pip install highspy`.
name: highs
python: tune_highs.py:run
# interpreter: .venv-solver/bin/python     # if highspy is in another environment
instances:
  train: instances/train        # MPS or LP files: put your own here
  test: instances/test
objective: seconds
constraints: ["gap <= 0.01"]
parameters:                     # the defaults are HiGHS' own
  mip_rel_gap: 0.01             # where it stops; the same gap as above
  presolve: {choice: [choose, "off"], default: choose}
  mip_heuristic_effort: {float: [0, 1], default: 0.05}
  mip_heuristic_run_rins: {choice: [true, false], default: true}
  mip_heuristic_run_rens: {choice: [true, false], default: true}
  mip_heuristic_run_root_reduced_cost: {choice: [true, false], default: true}
  mip_allow_restart: {choice: [true, false], default: true}
  mip_pscost_minreliable: {int: [0, 16], default: 8}
  mip_pool_soft_limit: {int: [10, 10000], log: true, default: 10000}
run: {seconds: 60, timeout: 120s}   # a run that reaches 60 s with a larger gap breaks the constraint
budget: {runs: 100}                 # or time: 8h
