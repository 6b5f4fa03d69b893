# Tunes the ant colonies of Cámara (2012), by their own parameters and from their own settings.
# The thesis gave each run 30 minutes. For its scale, set  run: {seconds: 30m}
solver: time_windows/ants
preset: thesis
only: [ants, generations, alpha, beta, q0, rho, adaptive_list, variability, extended_list, levels,
  three_opt, cross, segment]
instances:
  train: ../instances/time_windows/train
  test: ../instances/time_windows/test
run: {seconds: 0.5}
budget: {runs: 200}
