# heuristic-tuner parameters, format 1
# Chosen by the study compare.
x: 0.3
