"""The default search: a Gaussian process over rank scores, with Thompson sampling."""
