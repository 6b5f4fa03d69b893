# Galarcio's (2017) comparison for Case I, with every algorithm tuned alike, five times.
# The defaults are the thesis' settings, so "before tuning" is the thesis' own experiment.
# The thesis gave each run 3 minutes. For its scale, set  run: {seconds: 3m}
design: compare
tune: true
repeats: 5
preset: thesis
entries:
  - {name: genetic, solver: perishables/genetic}
  - {name: swarm, solver: perishables/swarm}
  - {name: chromatic, solver: perishables/chromatic}
  - {name: n1, solver: perishables/n1}
instances:
  train: ../instances/perishables/train/case1-*.json
  test: ../instances/perishables/test/case1-*.json
run: {seconds: 0.05}
budget: {runs: 150}
replicates: 2
