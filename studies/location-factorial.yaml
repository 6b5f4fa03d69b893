# Valenzuela's (2016) manual design: 18 treatments, once each on five instances.
# Runs end after their last iteration, so the report analyses both cost and time.
design: factorial
solver: location/ils
preset: thesis
instances: ../instances/location/train/n*-s10[13579].json
parameters:
  flow: {levels: [normal, iterative, regressive]}
  alpha: {levels: [4, 6, 1000]}  # the last stands for no limit
  iterations: {levels: [30, 50]}  # the thesis' β
run: {seconds: 10}
replicates: 1
