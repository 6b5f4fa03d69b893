"""Shares the search's budget between the real runs and the sources of cheap ones."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tuner.runs.allowance import Allowance
from tuner.runs.plan import Request
from tuner.tuning.cheap.trust import trusts
from tuner.tuning.evidence import Evidence, Source


@dataclass(frozen=True)
class Turn:
    """Says that the next batch is of a source's runs.

    Attributes:
        allowance: What the source may spend, counted in its own runs.
        share: What each of those counts as, in full runs.
    """

    source: Source
    allowance: Allowance
    share: float

    def as_cheap(self, request: Request) -> Request:
        task = request.task._replace(length=self.share)
        return replace(request, task=task, limits=self.source.limits)


def next_turn(evidence: Evidence, allowance: Allowance) -> Turn | None:
    """Returns the turn of the first source that is behind its schedule, or None for real runs.

    A source has a head start, and then keeps pace with the real runs, which test it. So one that
    misleads is found out before it has spent much. It ends early, and leaves the last word to them.
    """
    settings, budget = evidence.settings.cheap, allowance.runs - allowance.reserved
    sources = [each for each in evidence.sources if each.kind != "earlier"]
    if not sources or evidence.table.failed.all():  # first see that a real run works at all
        return None
    prices = {source: price_of(source, evidence) for source in sources}
    parts = {source: source.length**settings.tilt for source in sources}
    each = settings.share * budget / sum(parts.values())
    wanted = {
        source: min(
            _usefulness(source, evidence) * parts[source] * each / price, settings.most_runs
        )
        for source, price in prices.items()
        if price <= settings.most_price
    }
    real_runs = budget - sum(runs * prices[source] for source, runs in wanted.items())
    progress = evidence.history.count / real_runs / settings.end
    for source, runs in wanted.items():
        made, price = source.history.count, prices[source]
        paid = _paid_for(source, price)
        if runs < settings.fewest_runs or paid + 1 > runs * min(settings.head_start + progress, 1):
            continue
        at_once = allowance.at_once
        if source.table.total:  # until then it is not known that its runs are quick, or work
            at_once = int(at_once / math.sqrt(price))
        elif made and allowance.purses:
            continue
        runs = made + int(min(runs - paid, allowance.runs_left / price))
        own = replace(allowance, runs=runs, spent=made, reserved=0, at_once=at_once)
        return Turn(source, own, source.length if source.kind == "short" else price)
    return None


def price_of(source: Source, evidence: Evidence) -> float:
    """Returns what one of the source's runs costs, in full runs.

    With a budget in runs, a short run costs its length, so that timing cannot change a plan.
    """
    settings, budget = evidence.settings.cheap, evidence.study.budget
    if source.kind == "short" and not (budget.time or budget.solver_time):
        return source.length
    if (share := share_of_time(source, evidence)) is None:
        return source.length if source.kind == "short" else settings.untimed_price
    return max(share, settings.least_price)


def share_of_time(source: Source, evidence: Evidence) -> float | None:
    """Returns its runs' mean time over that of the real ones, or None until both have a time."""
    own, real = (
        (each.table.walls if evidence.study.budget.time else each.table.seconds)[each.table.timed]
        for each in (source, evidence)
    )
    return float(np.mean(own) / np.mean(real)) if len(own) and real.sum() else None


def _paid_for(source: Source, price: float) -> float:
    """Returns how many runs at this price the source has been charged for."""
    history = source.history
    if source.kind == "short":
        return history.count
    return sum(run.task.length for run in history.runs if history.is_own(run)) / price


def _usefulness(source: Source, evidence: Evidence) -> float:
    """Returns how much of its share the source gets, from 0 to 1."""
    settings = evidence.settings.cheap
    if (trust := trusts(evidence).get(source)) is None:
        return float(source.table.failed.sum() < settings.most_failures)
    return 0 if trust.is_dropped else min(max(trust.slope / settings.slope, 0), 1)
