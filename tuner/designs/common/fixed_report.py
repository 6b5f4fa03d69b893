"""The sentences that the reports of fixed designs share."""

from typing import Any

from tuner.base.notes import some
from tuner.designs.common.fixed import FixedStudy
from tuner.ledger.snapshot import Snapshot
from tuner.report.blocks import Block, Text
from tuner.report.presentation import Scope
from tuner.report.wording import count
from tuner.statistics.reliability import Reliability

NO_RECOMMENDATION = "This study compares problems, so it recommends no solver and no parameters."
MAY_BE_AN_ACCIDENT = "So few failures may be an accident, which more replicates would show."


def provisional(snapshot: Snapshot) -> list[Block]:
    """Returns a warning if the study has not finished."""
    warning = Text("The study has not finished, so all of this is provisional.", "warning")
    return [] if snapshot.status == "finished" else [warning]


def failed_everywhere_on(reliability: Reliability, configuration: Any) -> str:
    """Returns a clause without its subject, on where all of a configuration's runs failed."""
    return f"failed in every run on {some(reliability.fails_on[configuration])}"


def common_seeds_methods(study: FixedStudy, scope: Scope) -> str:
    """Returns the methods sentence of a design that runs all its entries on the same seeds."""
    return (
        f"We ran {count(len(study.entries), 'configuration')} with {scope.tool} on "
        f"{scope.instances}, with {count(study.replicates, 'replicate')} and common seeds, "
        f"{scope.runs} in all, in random "
        "order."
    )
