"""The phases of a tuning study. Their names are stored in ledgers and shown in exports."""

from tuner.runs.records import Phase

SEARCH = Phase("search", "searching")
CONFIRM = Phase("confirm", "confirming the finalists")  # the race
TEST = Phase("test", "final test", steers=False)
