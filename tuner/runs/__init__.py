"""The plain records that the method, the study loop and the ledger pass to each other."""
