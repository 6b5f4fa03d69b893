"""A study's findings, put into words, tables and plots."""
