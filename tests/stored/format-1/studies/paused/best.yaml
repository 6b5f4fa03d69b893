# heuristic-tuner parameters, format 1
# Best so far, and untested, in the study paused.
x: 0.1935
kind: u
