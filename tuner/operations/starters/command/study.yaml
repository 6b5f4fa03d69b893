# Tunes a program. {params} becomes `--step 0.5 --restarts 2`; no shell is involved.
# For a compiled solver, write:  command: ./solve {instance} --seed {seed} {params}
command: "{python} solve.py {instance} --seed {seed} {params}"
instances:                      # plain names here; for files, give a folder, a glob or a list
  train: [4, 5, 6, 7, 8]
  test: [9, 10, 11, 12, 13]
parameters:
  step: {float: [0.001, 5], log: true, default: 2}
  shrink: {float: [0.98, 1], default: 1}
  restarts: {int: [0, 10], default: 5, switch: -r}
run: {timeout: 60s}
budget: {runs: 150}             # or time: 8h
seed: 1
