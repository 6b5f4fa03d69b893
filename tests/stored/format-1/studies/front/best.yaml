# heuristic-tuner parameters, format 1
# Chosen by the study front.
x: 0.3051
kind: u
