# Tunes the iterated local search of Valenzuela (2016), by its own parameters and from its own settings.
# Those stop after 30 iterations, well within the limit, so a winner may gain by running for longer.
solver: location/ils
preset: thesis
only: [routing, flow, alpha, iterations, relocate]
instances:
  train: ../instances/location/train
  test: ../instances/location/test
run: {seconds: 0.2}
budget: {runs: 200}
