"""The mirror's own process, which keeps MLflow's slowness and outages away from the study.

It reports to the driver in lines on standard output.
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
from tuner.designs.registry import conclusions_of, design_of, stored_study
from tuner.ledger.ledger import Ledger
from tuner.tracking.follow import ORPHANED_SECONDS, Follower

LAGGING = 3  # the exit status when trials are left to copy


def main(folder: Path, uri: str) -> int:
    reports = os.dup(1)
    os.set_blocking(reports, False)
    os.dup2(2, 1)  # MLflow prints a line for each run that it ends
    logging.disable(logging.WARNING)
    collect_less()
    yield_this_session()

    def tell_driver(line: str) -> None:
        with contextlib.suppress(OSError):
            os.write(reports, f"{line}\n".encode())

    with Ledger(folder) as ledger:
        study = stored_study(ledger)
    label = functools.partial(design_of(study).label_trial, study)
    conclude = functools.partial(conclusions_of, folder)
    follower = Follower(folder, uri, label, conclude, tell_driver)
    signal.signal(signal.SIGTERM, lambda *_: follower.stop_within(ORPHANED_SECONDS))
    return 0 if follower.follow() else LAGGING


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), os.environ["MLFLOW_TRACKING_URI"]))
