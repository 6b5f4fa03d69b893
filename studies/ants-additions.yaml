# Which of Cámara's (2012) additions to MACS-VRPTW help? Half of the 2⁵ cells tell them apart.
# The thesis gave each run 30 minutes. For its scale, set  run: {seconds: 30m}
design: factorial
solver: time_windows/ants
preset: thesis
instances: ../instances/time_windows/train
parameters:
  adaptive_list: {levels: [false, true]}
  extended_list: {levels: [false, true]}
  levels: {levels: [false, true]}
  three_opt: {levels: [false, true]}
  cross: {levels: [false, true]}
fraction: 1/2
run: {seconds: 0.3}
replicates: 1
