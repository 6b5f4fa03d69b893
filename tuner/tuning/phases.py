"""The phases of a tuning study. Their names are stored in ledgers and shown in exports."""

from tuner.runs.records import SPECIALISE, Phase

SEARCH = Phase("search", "searching")
SEARCHING = (SEARCH, SPECIALISE)  # the phases that try new configurations
PORTFOLIO = Phase("portfolio", "trying the specialists")
CONFIRM = Phase("confirm", "confirming the finalists")  # the race
TEST = Phase("test", "final test", steers=False)
