"""Parameters, the conditions between them, and the unit cube that searches work in."""
