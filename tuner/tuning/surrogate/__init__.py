"""The surrogate: a Gaussian process that predicts a configuration's score from the runs so far."""
