# Chooses `tuner solve inventory/genetic --preset tuned`.
solver: inventory/genetic
instances:
  train: ../instances/inventory/train
  test: [../instances/inventory/test, ../instances/inventory/large]
run: {seconds: 1}
budget: {runs: 200}
