"""Compiled metaheuristics for five logistics problems, as a plug-in. pyproject.toml registers it.

It is not called `solvers`, so that it still loads beside a user's own package of that name.
"""

from pathlib import Path

TUNED_PRESETS = Path(__file__).with_name("presets.json")
