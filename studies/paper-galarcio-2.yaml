# Galarcio's (2017) comparison for Case II, with every algorithm tuned alike, five times.
# The defaults are the thesis' settings, so "before tuning" is the thesis' own experiment.
# The thesis gave each run 30 minutes. For its scale, set  run: {seconds: 30m}
design: compare
tune: true
repeats: 5
preset: thesis-2
entries:
  - {name: genetic, solver: perishables/genetic}
  - {name: chromatic, solver: perishables/chromatic}
  - {name: n2, solver: perishables/n2}
instances:
  train:
    - ../instances/perishables/train/case2-n50-*.json
    - ../instances/perishables/train/case2-n100-*.json
  test:
    - ../instances/perishables/test/case2-n50-*[1-5].json
    - ../instances/perishables/test/case2-n100-*[1-5].json
run: {seconds: 0.2}
budget: {runs: 150}
replicates: 2
