# Galarcio's (2017) manual design for N2: 54 cells on one 50-customer instance of Case II.
# The thesis ran each cell once, for an hour. For its scale, set  run: {seconds: 1h}
design: factorial
solver: perishables/n2
preset: thesis-2
instances: ../instances/perishables/train/case2-n50-s20501.json
parameters:
  tenure: {levels: [10, 30]}
  particles: {levels: [10, 30, 50]}
  generations: {levels: [1500, 2000, 2500]}
  nran: {levels: [0.01, 0.05, 0.07]}
run: {seconds: 0.5}
replicates: 3
