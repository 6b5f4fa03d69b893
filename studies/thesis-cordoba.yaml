# Tunes the genetic algorithm of Córdoba (2020), by its own parameters and from its own settings.
# Those stop after 100 generations, within the limit, so a winner may gain by running for longer.
solver: inventory/genetic
preset: thesis
only: [population, generations, crossover, mutation, tabu, tenure, final_tabu]
instances:
  train: ../instances/inventory/train/d?-c?-*.json
  test: ../instances/inventory/test
run: {seconds: 0.2}
budget: {runs: 200}
