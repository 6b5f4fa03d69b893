# Tunes the chromatic algorithm on 50-customer instances, against the thesis' settings.
solver: perishables/chromatic
instances:
  train: ../instances/perishables/train/case1-n50-*.json
  test: ../instances/perishables/test/case1-n50-*.json
run: {evaluations: 20000}
budget: {runs: 300}
seed: 1
