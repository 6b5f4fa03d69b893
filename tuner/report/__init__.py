"""A study's conclusions, put into words, tables and plots."""
