"""Holds what the server has read of a home's studies, while their ledgers stay the same."""

import contextlib
import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from tuner.base.priority import yield_this_thread
from tuner.designs.registry import find_conclusions, presentation_of
from tuner.housekeeping.listing import Listed, listed_studies
from tuner.ledger.home import Home, is_driven
from tuner.operations.overview import fresh_overview, kept_overview, stamp_of
from tuner.report.output.files import report_page
from tuner.report.overview import Overview

PATIENCE = 0.5  # the seconds that a list waits for studies which have to be read in full
UNREAD = "being read"  # the status of those that take longer
MOST_REPORTS = 16  # that are kept


class Shelf:
    """Reads overviews and reports for the pages. It writes nothing."""

    def __init__(self, home: Home) -> None:
        self.home = home
        # Workers may be timing runs on this machine, so the slow reading yields to them.
        self._reader = ThreadPoolExecutor(1, "reader", yield_this_thread)
        self._drawer = ThreadPoolExecutor(1, "drawer", yield_this_thread)
        self._overviews: dict[str, tuple[str, Future[Overview]]] = {}
        self._reports: dict[str, tuple[object, Future[str]]] = {}
        self._lock = threading.Lock()

    def close(self) -> None:
        for executor in self._reader, self._drawer:
            executor.shutdown(wait=False, cancel_futures=True)

    def studies(self, only: str | None = None) -> tuple[list[Listed], list[str]]:
        """Returns the studies, or `only` one, and a warning for each thing that cannot be read."""
        deadline, warnings = None if only else time.monotonic() + PATIENCE, list[str]()
        found = listed_studies(
            self.home, lambda folder: self._overview(folder, deadline), warnings.append, only
        )
        return found, warnings

    def _overview(self, folder: Path, deadline: float | None) -> Overview:
        if kept := kept_overview(folder):
            return kept
        if is_driven(folder) or deadline is None:
            return fresh_overview(folder)
        with self._lock:
            stamp, known = stamp_of(folder), self._overviews.get(folder.name)
            if known is None or known[0] != stamp:
                known = stamp, self._reader.submit(fresh_overview, folder)
                self._overviews[folder.name] = known
        with contextlib.suppress(TimeoutError):
            if (found := known[1].result(max(deadline - time.monotonic(), 0))).status != "running":
                return found
            self._overviews.pop(folder.name, None)  # its driver may die without a word
        return Overview(folder.name, UNREAD)

    def report(self, name: str, state: object, links: Sequence[tuple[str, str]]) -> str:
        """Returns a study's report. It is drawn again if the ledger or `state` has changed."""

        def draw() -> str:
            return report_page(presentation_of(find_conclusions(self.home, name)), links)[0]

        with self._lock:
            stamp, known = (stamp_of(self.home.folder(name)), state), self._reports.pop(name, None)
            if known is None or (known[0] != stamp and known[1].done()):
                known = stamp, self._drawer.submit(draw)
            self._reports[name] = known
            for oldest in list(self._reports)[:-MOST_REPORTS]:
                del self._reports[oldest]
        return known[1].result()
