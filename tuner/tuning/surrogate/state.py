"""What the surrogate carries from one fit to the next. It imports nothing heavy."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SurrogateState:
    kernel: list[float]  # the logarithms of its hyperparameters
    fitted_at: int  # the number of runs when they were last fitted
