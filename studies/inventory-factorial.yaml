# Córdoba's (2020) manual design: 2³ cells, three times on each of the nine sizes.
# Runs end after their last generation, so the report analyses both cost and time.
design: factorial
solver: inventory/genetic
preset: thesis
instances: ../instances/inventory/train/d?-c?-*.json
parameters:
  generations: {levels: [50, 100]}
  population: {levels: [100, 200]}
  final_tabu: {levels: [false, true]}
run: {seconds: 10}
replicates: 3
