"""Copies a study's ledger into MLflow or Optuna. Either copy can be rebuilt at any time.

In MLflow, a study is an experiment, and each trial is what MLflow calls a run. One more MLflow run,
the summary run, describes the study as a whole.
"""
