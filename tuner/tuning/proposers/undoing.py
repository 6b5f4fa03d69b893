"""Proposes the best configuration with one of its changes from the defaults undone.

The result says which change carries the gain. A search soon leaves the values that it has found
poor, so without these runs a model could only guess what going back to one would cost.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from tuner.runs.allowance import Allowance
from tuner.space.changes import changed_names, with_value_from
from tuner.space.parameter import Config
from tuner.tuning.evidence import Evidence
from tuner.tuning.proposers.proposer import Proposal
from tuner.tuning.surrogate.model import Surrogate
from tuner.tuning.surrogate.run_times import run_times


def ending_with_undone(
    proposals: Iterator[Proposal | None],
    evidence: Evidence,
    allowance: Allowance,
    model: Surrogate,
    best: Config | None,
) -> Iterator[Proposal | None]:
    """Yields the proposals, but gives the search's last few runs to `best` with a change undone."""
    settings = evidence.settings.undoing
    count = min(int(allowance.runs_in(settings.share)), settings.most_runs)
    if best is not None and count >= settings.fewest_runs:
        yield from itertools.islice(proposals, max(allowance.runs_left - count, 0))
        undone = _likeliest_to_lose_most(evidence, model, best)[: count // settings.runs_each]
        if _may_be_too_slow(evidence, allowance, best, undone):
            undone = []
        # Counted from the end, so that the turns go on from one batch to the next.
        for left in range(min(allowance.runs_left, count) if undone else 0, 0, -1):
            yield Proposal(undone[left % len(undone)])
    yield from proposals


def _may_be_too_slow(
    evidence: Evidence, allowance: Allowance, best: Config, undone: list[Config]
) -> bool:
    """Whether these runs could use up the time that a budget keeps for the race and the test.

    Any one change may be what makes the best quicker than the defaults, so those count too.
    """
    if not allowance.purses or evidence.study.caps_time:
        return False
    if (times := run_times(evidence, allowance.purses[0].measure)) is None:
        return True
    logs = times.above([best, evidence.study.defaults, *undone])
    return bool(logs.max() - logs[0] > math.log(evidence.settings.undoing.slowest))


def _likeliest_to_lose_most(evidence: Evidence, model: Surrogate, best: Config) -> list[Config]:
    """Returns `best` with each change undone, in the order of how much that may lose."""
    space, defaults = evidence.study.space, evidence.study.defaults
    names = changed_names(space, defaults, best)
    undone = [with_value_from(space, best, name, defaults) for name in names]
    allowed = [each for each in undone if each is not None and space.contains(each)]
    if len(allowed) < 2:
        return []
    means, covariance = model.posterior.joint(np.array([space.encode(each) for each in allowed]))
    most = means + evidence.settings.undoing.doubt * np.sqrt(np.maximum(covariance.diagonal(), 0))
    return [allowed[at] for at in np.argsort(-most, kind="stable")]
