# Chooses `tuner solve perishables/swarm --preset tuned`.
solver: perishables/swarm
instances:
  train: ../instances/perishables/train/case?-n50-*.json
  test: ../instances/perishables/test/case?-n50-*.json
run: {seconds: 0.1}
budget: {runs: 250}
