"""What the search stores with each batch. Growing a study needs it, so it imports nothing heavy."""

from dataclasses import dataclass, field
from typing import Any

from tuner.runs.history import History
from tuner.runs.serialization import from_json
from tuner.tuning.phases import SEARCH
from tuner.tuning.rotation import Position


@dataclass(frozen=True)
class SearchState:
    """How far the search has come through its instances, and what its proposers remember."""

    rotation: Position | None = None
    proposer: str | None = None  # the name of the one whose turn this batch was
    proposers: dict[str, Any] = field(default_factory=dict)  # each one's latest state, as JSON
    sources: dict[str, "SearchState"] = field(default_factory=dict)  # of those with cheap runs


def last_search_state(history: History) -> SearchState:
    """Returns the state in which the search stopped, even if other stages have run since."""
    for batch in reversed(history.batches):
        if batch.phase == SEARCH:
            return from_json(SearchState, batch.state)
    return SearchState()
