# Tunes the chromatic algorithm on 50-customer instances, against the thesis' settings.
# Every run gets the same time. It may use our additions; thesis-galarcio.yaml leaves them out.
solver: perishables/chromatic
instances:
  train: ../instances/perishables/train/case1-n50-*.json
  test: ../instances/perishables/test/case1-n50-*.json
run: {seconds: 0.05}
budget: {runs: 300}
seed: 1
