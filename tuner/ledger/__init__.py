"""The ledger, which is a study's record on disk, and the folder in which all studies are kept."""
