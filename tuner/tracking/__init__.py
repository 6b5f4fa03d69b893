"""Mirrors of a ledger, in MLflow and in Optuna. Both can be rebuilt from it at any time."""
