"""Overnight studies: when they may run, the queue that they wait in, and who hears of them."""
