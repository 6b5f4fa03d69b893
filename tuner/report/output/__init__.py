"""Writes a report's blocks as text, HTML, LaTeX, CSV and pictures."""
