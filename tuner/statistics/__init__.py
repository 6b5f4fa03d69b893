"""Statistics, as pure functions of tables and arrays that know nothing of studies.

These terms are used throughout:

- A *loss* is a value to minimise: a run's result, negated if higher results are better.
- A *block* is a group of runs that are compared with each other, usually those on one instance.
- The *aim*, or `aggregate`, says how losses on different instances are combined. It is `relative`
  (all instances count equally), `total` (the plain mean) or `rank` (only the order of the runs on
  each instance counts).
"""
