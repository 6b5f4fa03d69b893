"""The main program of the mirror, which copies a study's ledger into MLflow.

The mirror is a separate process, so that MLflow's slowness and outages cannot hold up the study. It
reports to the driver in lines on standard output, which `MirrorProcess` reads.
"""

import contextlib
import functools
import logging
import os
import signal
import sys
from pathlib import Path

from tuner.base.garbage_collection import collect_less
from tuner.base.priority import yield_this_session
from tuner.designs.registry import conclusions_of, design_of, presentation_of, stored_study
from tuner.ledger.ledger import Ledger
from tuner.operations.overview import overview_of
from tuner.tracking.follow import ORPHANED_SECONDS, Follower

LAGGING = 3  # the exit status if MLflow still lacks something at the end


def main(folder: Path, uri: str, yields: bool) -> int:
    """Mirrors the study in `folder` to the MLflow store at `uri`, and returns the exit status."""
    # Keep the real standard output for the reports, and send whatever else is printed to standard
    # error. MLflow prints a line for each run that it ends.
    reports = os.dup(1)
    os.set_blocking(reports, False)
    os.dup2(2, 1)
    logging.disable(logging.WARNING)
    collect_less()
    if yields:
        yield_this_session()

    def tell_driver(line: str) -> None:
        with contextlib.suppress(OSError):
            os.write(reports, f"{line}\n".encode())

    with Ledger(folder) as ledger:
        study = stored_study(ledger)
    label = functools.partial(design_of(study).label_trial, study)
    conclude = functools.partial(conclusions_of, folder)
    follower = Follower(folder, uri, label, conclude, presentation_of, overview_of, tell_driver)
    signal.signal(signal.SIGTERM, lambda *_: follower.stop_within(ORPHANED_SECONDS))
    return 0 if follower.follow() else LAGGING


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), os.environ["MLFLOW_TRACKING_URI"], "--yield" in sys.argv[2:]))
