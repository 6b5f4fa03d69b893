# Galarcio's (2017) comparison for Case II, with the thesis' settings, on 50 and 100 customers.
# The thesis gave each run 30 minutes. For its scale, set  run: {seconds: 30m}
design: compare
preset: thesis-2
entries: [perishables/genetic, perishables/chromatic, perishables/n2]
instances:
  - ../instances/perishables/test/case2-n50-*[1-5].json
  - ../instances/perishables/test/case2-n100-*[1-5].json
run: {seconds: 0.2}
replicates: 10
