# Chooses `tuner solve perishables/chromatic --preset tuned`.
solver: perishables/chromatic
instances:
  train: ../instances/perishables/train/case?-n*-*[1-5].json
  test: ../instances/perishables/test/case?-n*-*[1-5].json
run: {seconds: 0.1}
budget: {runs: 300}
