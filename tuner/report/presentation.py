"""What a design says about its results: its parts of the report, the summaries and the JSON."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from tuner.report.blocks import Block, Section, Text
from tuner.report.conclusions import Conclusions

NO_RESULT = Text("There is no result yet.", "answer")
NOTHING_FEASIBLE = "nothing feasible"


@dataclass(frozen=True)
class Scope:
    """Phrases on the tool and the study's size, for a design to use in its methods paragraph."""

    tool: str  # "heuristic-tuner 0.1.0"
    runs: str  # "500 runs of 1 s"
    instances: str  # "20 instances"


class Presentation(ABC):
    """Puts a study's conclusions into sentences, tables and plots. Each design has a subclass.

    A subclass gives only what is special to its design. `sections.py` and `summary.py` add what
    every study has, such as its status and its failed runs.
    """

    def __init__(self, conclusions: Conclusions) -> None:
        self.conclusions = conclusions

    @abstractmethod
    def answer(self) -> list[Block]:
        """Returns what to use, how much better it is, and how sure that is.

        The report and every summary open with it.
        """

    def verdict(self) -> str:
        """Returns a finished study's answer in a few words, for a list of studies."""
        return "see its report"

    def warnings(self) -> list[str]:
        """Returns what casts doubt on the answer, beyond what is checked in every study."""
        return []

    def lead_in(self) -> list[str]:
        """Returns sentences that replace the answer's tables in a summary of one paragraph."""
        return []

    def terminal_tables(self) -> list[Block]:
        """Returns what the terminal shows below the answer."""
        return []

    def sections(self) -> list[Section]:
        """Returns the report's evidence, which stands between the answer and the failures."""
        return []

    @abstractmethod
    def methods(self, scope: Scope) -> str:
        """Returns a paragraph on how the study was done, for the user to adapt for a paper."""

    @abstractmethod
    def json(self) -> dict[str, Any]:
        """Returns the design's own fields of `--json`."""
