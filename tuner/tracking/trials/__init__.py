"""Works out what MLflow should show for each trial, given the ledger at one moment."""
