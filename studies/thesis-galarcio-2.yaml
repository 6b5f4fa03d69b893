# Tunes N2 of Galarcio (2017) on Case II, by its own parameters and from its own settings.
# The thesis gave each run 30 minutes. For its scale, set  run: {seconds: 30m}
solver: perishables/n2
preset: thesis-2
only: [particles, generations, tenure, nran, restart, frequency, follow, fuse, rotate]
instances:
  train: ../instances/perishables/train/case2-n*-*[1-5].json
  test: ../instances/perishables/test/case2-n*-*[1-5].json
run: {seconds: 0.1}
budget: {runs: 300}
