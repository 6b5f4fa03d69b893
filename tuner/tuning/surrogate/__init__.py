"""The surrogate, a Gaussian process over rank scores, and the Optuna sampler made of it."""
