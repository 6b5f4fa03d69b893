"""How a tuning study grows: it goes on after a change to its ranges, rules or instances.

`changes.py` finds the changes that a study can take, and `resuming.py` stores them in its ledger.
"""
