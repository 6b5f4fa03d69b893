"""The sentences, tables and plots about a tuning study. `presentation.py` puts them together."""
