"""Warns the user of overdue runs and of idle workers, and passes on the runs' own warnings."""

from collections.abc import Callable, Sequence

from tuner.base.units import format_duration
from tuner.execution.loop.idleness import ADVICE, Idleness
from tuner.ledger.ledger import Ledger
from tuner.runs.allowance import Running
from tuner.study.study import Study

MOST_NAMED = 3  # the overdue runs that get a warning of their own, in each start of a study
MOST_STORED = 20  # the overdue runs that are marked in the ledger, in each start
IDLE_AFTER = 60  # the seconds of search before a running study may warn of idle workers


class Watch:
    """Gives the warnings of a running study, and stores in the ledger what its report needs.

    `say` shows a line to the user, and `now` is the study's elapsed seconds.
    """

    def __init__(
        self, study: Study, ledger: Ledger, say: Callable[[str], None], now: float
    ) -> None:
        self._study, self._ledger, self._say = study, ledger, say
        self.idleness, self._warned_of_idleness = Idleness(now), False
        self._overdue: dict[tuple[int, int], float] = {}  # each run's seconds, as last stored
        self._kinds_given = {warning.partition(": ")[0] for warning in ledger.warnings()}

    def look(self, running: Sequence[Running]) -> None:
        """Reports and stores the runs that have become overdue, and warns once of idle workers.

        An overdue run is stored again whenever its time has doubled.
        """
        # With a timeout, a hung run ends by itself, and is then listed among the failures.
        if not self._study.run.timeout:
            for each in running:
                stored = self._overdue.get(each.run.key)
                is_news = each.seconds > 2 * stored if stored else len(self._overdue) < MOST_STORED
                if each.overdue and is_news:
                    if stored is None and len(self._overdue) < MOST_NAMED:
                        self._warn_of(each)
                    self._store(each)
        if not self._warned_of_idleness and (warning := self.idleness.warning(IDLE_AFTER)):
            self._warned_of_idleness = True
            self._say(f"Warning: {warning}")

    def pass_on(self, warning: str) -> None:
        """Shows and stores a run's warning, unless one of the same kind has been given.

        A warning's kind is its text up to the first colon.
        """
        if (kind := warning.partition(": ")[0]) not in self._kinds_given:
            self._kinds_given.add(kind)
            self._say(f"Warning: {warning}")
            self._ledger.warn(warning, self._ledger.metadata())

    def close(self, running: Sequence[Running]) -> None:
        """Stores the overdue runs' last times, and the warning of idle workers if it applies."""
        for each in running:
            if each.run.key in self._overdue:
                self._store(each)
        warning = self.idleness.warning()
        if warning and not any(old.startswith(ADVICE) for old in self._ledger.warnings()):
            self._ledger.warn(warning, self._ledger.metadata())

    def _warn_of(self, each: Running) -> None:
        self._say(
            f"Warning: run {each.run.id}, on {self._study.instances[each.run.instance].name}, is "
            f"still going after {format_duration(each.seconds)}, far longer than any other. If it "
            "is hung, stop the study, add `run.timeout`, and run the same command to resume."
        )

    def _store(self, each: Running) -> None:
        self._overdue[each.run.key] = each.run.overdue_after = each.seconds
        self._ledger.update_runs([each.run])
