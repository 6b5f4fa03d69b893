# Galarcio's (2017) comparison for Case I, with the thesis' settings, on 10, 50 and 100 customers.
# The thesis gave each run 3 minutes. For its scale, set  run: {seconds: 3m}
design: compare
preset: thesis
entries:
  - perishables/genetic
  - perishables/swarm
  - perishables/chromatic
  - perishables/n1
instances: ../instances/perishables/test/case1-*.json
run: {seconds: 0.05}
replicates: 12
