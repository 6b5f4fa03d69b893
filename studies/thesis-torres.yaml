# Tunes the genetic algorithm of Torres (2005), by its own parameters and from its own settings.
# The final test is on the thesis' twelve days.
solver: truckload/genetic
preset: thesis
only: [rule, positions, population, mutation, generations, distinct, fresh, replicates]
instances:
  train: ../instances/truckload/train
  test: ../instances/truckload/win01-*.json
run: {seconds: 0.2}
budget: {runs: 200}
