# heuristic-tuner parameters, format 1
# Chosen by the study factorial.
x: 0.2
kind: u
