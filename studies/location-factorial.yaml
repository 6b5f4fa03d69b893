# Valenzuela's (2016) manual design: 18 treatments, once each on five instances.
design: factorial
solver: location/ils
instances: ../instances/location/train/n*-s10[13579].json
parameters:
  flow: {levels: [normal, iterative, regressive]}
  alpha: {levels: [4, 6, 1000]}  # the last stands for no limit
  beta: {levels: [30, 50]}
run: {seconds: 0.2}
replicates: 1
