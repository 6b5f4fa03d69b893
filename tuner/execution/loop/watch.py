"""Looks after the runs in progress: names the overdue ones, and says when workers wait."""

from collections.abc import Callable, Sequence

from tuner.base.units import format_duration
from tuner.execution.loop.idleness import ADVICE, Idleness
from tuner.ledger.ledger import Ledger
from tuner.runs.allowance import Running
from tuner.study.study import Study

MOST_NAMED = 3  # overdue runs, at each start
MOST_STORED = 20
IDLE_AFTER = 60  # seconds, from which idle workers are pointed out while the study runs


class Watch:
    def __init__(
        self, study: Study, ledger: Ledger, say: Callable[[str], None], now: float
    ) -> None:
        self._study, self._ledger, self._say = study, ledger, say
        self.idleness, self._said_idle = Idleness(now), False
        self._overdue: dict[tuple[int, int], float] = {}  # each run's seconds, as last stored
        self._kinds_given = {warning.partition(": ")[0] for warning in ledger.warnings()}

    def look(self, running: Sequence[Running]) -> None:
        # With a timeout the run will end, and the failures then name it.
        for each in running if not self._study.run.timeout else ():
            stored = self._overdue.get(each.run.key)
            is_news = each.seconds > 2 * stored if stored else len(self._overdue) < MOST_STORED
            if each.overdue and is_news:
                if stored is None and len(self._overdue) < MOST_NAMED:
                    self._name(each)
                self._store(each)
        if not self._said_idle and (warning := self.idleness.warning(IDLE_AFTER)):
            self._said_idle = True
            self._say(f"Warning: {warning}")

    def pass_on(self, warning: str) -> None:
        """A run's warning, unless one of its kind has been given."""
        if (kind := warning.partition(": ")[0]) not in self._kinds_given:
            self._kinds_given.add(kind)
            self._say(f"Warning: {warning}")
            self._ledger.warn(warning, self._ledger.metadata())

    def close(self, running: Sequence[Running]) -> None:
        for each in running:
            if each.run.key in self._overdue:
                self._store(each)
        warning = self.idleness.warning()
        if warning and not any(old.startswith(ADVICE) for old in self._ledger.warnings()):
            self._ledger.warn(warning, self._ledger.metadata())

    def _name(self, each: Running) -> None:
        self._say(
            f"Warning: run {each.run.id}, on {self._study.instances[each.run.instance].name}, is "
            f"still going after {format_duration(each.seconds)}, far longer than any other. If it "
            "is hung, stop the study, add `run.timeout` and give the same command."
        )

    def _store(self, each: Running) -> None:
        self._overdue[each.run.key] = each.run.overdue_after = each.seconds
        self._ledger.update_runs([each.run])
