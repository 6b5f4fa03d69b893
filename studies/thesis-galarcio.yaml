# Tunes the chromatic algorithm of Galarcio (2017) on Case I, by its own parameters and from its own
# settings. The thesis gave each run 3 minutes. For its scale, set  run: {seconds: 3m}
solver: perishables/chromatic
preset: thesis
only: [population, am, um, mc, vmc, restart, scale]
instances:
  train: ../instances/perishables/train/case1-n*-*[1-5].json
  test: ../instances/perishables/test/case1-n*-*[1-5].json
run: {seconds: 0.1}
budget: {runs: 300}
