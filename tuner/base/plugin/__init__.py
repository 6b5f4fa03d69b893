"""The public interface for a package that adds a family of solvers: see docs/adding-a-solver.md."""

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
