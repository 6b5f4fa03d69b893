"""A study in a few figures, as the front page, `tuner list` and MLflow's descriptions give it.

It needs no numerical library. Only a finished study's `Answer` takes longer to work out, and a
presentation supplies that.
"""

import hashlib
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from tuner.base.units import format_duration
from tuner.ledger.ledger import Ledger
from tuner.ledger.tally import Tally
from tuner.report.wording import count, gain_and_interval
from tuner.study.study import Study

BETTER = "better than the defaults"


@dataclass(frozen=True)
class Answer:
    """What a finished study found.

    Attributes:
        verdict: A few words, such as "better than the defaults".
        text: The report's answer, in sentences.
        params: The chosen parameters, as the study spells them.
        gain: The final test's `mean`, `low`, `high` and `unit`, and the objective that it is `of`.
        warnings: How many warnings the report gives with it.
    """

    verdict: str
    text: str
    params: dict[str, str] = field(default_factory=dict)
    gain: dict[str, Any] | None = None
    warnings: int = 0

    @property
    def gain_text(self) -> str:
        return gain_and_interval(**self.gain) if self.gain else ""


@dataclass(frozen=True)
class Overview:
    """A study's state at one moment.

    Attributes:
        share: How much of the study is done, from 0 to 1.
        spent: The same in words, against its budget.
        seconds_left: The expected time of running that it still needs, if that can be told.
        updated: The Unix time at which its last run ended, or else at which it began.
        setup: What it runs and on what, in words.
        yardstick: A digest of what its gain is measured by. Gains compare only if theirs agree.
    """

    name: str
    status: str
    id: str = ""
    design: str = ""
    solver: str = ""
    runs: int = 0
    failures: int = 0
    share: float = 0
    spent: str = ""
    seconds: float = 0
    seconds_left: float | None = None
    updated: float | None = None
    error: str | None = None
    setup: dict[str, str] = field(default_factory=dict)
    yardstick: str = ""
    answer: Answer | None = None

    @property
    def time_left(self) -> str:
        if self.seconds_left is None or self.status not in ("running", "paused"):
            return ""
        return f"about {format_duration(max(float(f'{self.seconds_left:.2g}'), 1))} left"

    @property
    def done(self) -> str:
        return f"{int(100 * self.share)} % done ({self.spent})"

    @property
    def progress(self) -> str:
        """A phrase such as "33 % done (120 of 360 runs), about 4 min left"."""
        return ", ".join(filter(None, [self.done, self.time_left]))

    def headline(self) -> str:
        """Returns the answer in a sentence or two, or else how far the study has come."""
        failed = f" {self.failures} of {count(self.runs, 'run')} failed." if self.failures else ""
        if self.answer is None:
            why = f" It stopped because {self.error.rstrip('.')}." if self.error else ""
            return f"{self.status.capitalize()}: {self.progress}.{failed}{why}"
        verdict, gain = self.answer.verdict, self.answer.gain_text
        text = f"{verdict[0].upper()}{verdict[1:]}." + (f" Gain {gain}." if gain else "")
        if gain and verdict == BETTER:  # a narrow column shows only the first words
            text = f"Gain {gain}: {verdict}."
        doubts = self.answer.warnings
        warned = f" The report has {count(doubts, 'warning')}." if doubts else ""
        return f"{text}{failed}{warned}"


def read_overview(
    ledger: Ledger, study: Study, is_driven: bool, test_runs: Callable[[int], int]
) -> Overview:
    """Returns a study's overview, without its answer.

    `test_runs` says how many runs judge the winner after a search of so many.
    """
    metadata, tally = ledger.metadata(), ledger.tally()
    status = "paused" if metadata.status == "running" and not is_driven else metadata.status
    since = max(time.time() - ledger.path.stat().st_mtime, 0) if status == "running" else 0
    share, spent, left = _progress(study, tally, metadata.elapsed, since, test_runs)
    if status == "finished":
        share, left = 1, None
        spent = f"{count(tally.runs, 'run')} in {format_duration(metadata.elapsed)}"
    judged_on = [(each.name, each.digest) for each in study.test or study.train]
    solver = ", ".join(dict.fromkeys(entry.target.reference for entry in study.entries))
    base = solver, study.entries[0].target.problem, study.defaults, study.run.length
    measure = study.objectives, study.directions, study.aim, judged_on
    return Overview(
        ledger.folder.name,
        status,
        metadata.id,
        study.design,
        solver,
        tally.runs,
        tally.failures,
        share,
        spent,
        metadata.elapsed + since,
        left,
        max(tally.last_end, metadata.created),
        metadata.error,
        {
            "objective": ", ".join(study.objectives),
            "instances": f"{len(study.train)} to train on, {len(study.test)} to test on",
            "a run": study.run.length or "no limit",
            "seed": str(study.seed),
        },
        hashlib.sha256(ascii((base, measure)).encode()).hexdigest(),
    )


def _progress(
    study: Study, tally: Tally, elapsed: float, since: float, test_runs: Callable[[int], int]
) -> tuple[float, str, float | None]:
    """Returns the share that is done, the same in words, and the seconds left.

    The study had run for `elapsed` seconds when its ledger was last written, `since` seconds ago.
    """
    budget, searches = study.budget, len(study.tunings) or 1
    done, phrases, ends = tally.steering + tally.judging, [], []
    totals = [searches * budget.runs] if budget.runs else []
    if budget.solver_time:
        allowed = searches * budget.solver_time
        used = " of ".join(map(format_duration, (tally.solver_seconds, allowed)))
        phrases.append(f"{used} of solver time")
        if tally.solver_seconds:
            totals.append(int(tally.steering * allowed / tally.solver_seconds))
    share = 0.0
    if totals:
        searched = tally.steering if tally.judging else max(min(totals), tally.steering)
        total = searched + max(test_runs(int(searched)), tally.judging)
        share = done / (total or 1)
        if budget.runs:
            phrases.insert(0, f"{done:.0f} of {total:.0f} runs")
        if done:
            ends.append((total - done) * min(tally.seconds_a_run or elapsed, elapsed / done))
    if budget.time:
        phrases.append(" of ".join(map(format_duration, (elapsed + since, budget.time))))
        share = max(share, (elapsed + since) / budget.time)
        ends.append(budget.time - elapsed)
    left = min(ends, default=0) - since
    return min(share, 0.99), "; ".join(phrases), left if left > 0 else None
