# heuristic-tuner parameters, format 1
# Chosen by the study tune.
x: 0.2946
kind: v
depth: 3
