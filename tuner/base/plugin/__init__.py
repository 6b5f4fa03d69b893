"""The public interface for a package that adds a family of solvers.

A family is a problem together with its algorithms. The package defines a `Family`, and names it in
an entry point of the group `heuristic_tuner.families`. docs/how-to/adding-a-solver.md has a
complete example.
"""

from tuner.base.plugin.family import Algorithm, Family, Limits, Result, Verdict
from tuner.base.plugin.parameters import Choice, Integer, Real, Switch

__all__ = [
    "Algorithm",
    "Choice",
    "Family",
    "Integer",
    "Limits",
    "Real",
    "Result",
    "Switch",
    "Verdict",
]
