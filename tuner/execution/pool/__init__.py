"""The pool of workers, which are the Ray actors that carry out a study's runs."""
