"""The tuning method, as a library that turns a search's history into its next batch of runs.

docs/search.md is its map. It knows nothing of Ray, of the ledger or of the report.
"""
