"""Makes a single run without Ray or a ledger, so that a study can be tried before it is started."""

import os
from dataclasses import replace

from tuner.execution.jobs import make_job
from tuner.runs.records import Outcome
from tuner.study.study import Study
from tuner.targets.job import Job
from tuner.targets.process.workspace import Workspace
from tuner.targets.python.function import with_pickled_function
from tuner.targets.runner import Runner

MOST_TRIES = 3  # of a run that is suspended every time


def run_here(study: Study, job: Job) -> Outcome:
    """Runs the job on this machine, in the same way as a worker would, and returns its outcome.

    A run that a suspension has spoiled is made again, as in a study, and gets a warning.
    """
    entry = with_pickled_function(study.entries[job.entry])
    runner = Runner([entry], study.objectives, Workspace(os.environ, study.run.cores))
    try:
        runner.warm_up(job.limits.memory)
        outcome = runner.run(replace(job, entry=0))
        for _ in range(MOST_TRIES - 1):
            if outcome.fault is None or outcome.fault.whose != "machine":
                break
            note = f"The run was made again: it {outcome.fault.cause}."
            outcome = runner.run(replace(job, entry=0))
            outcome.warning = " ".join(filter(None, [note, outcome.warning]))
        return outcome
    finally:
        runner.close()


def first_job(study: Study, entry: int = 0) -> Job:
    """Returns a job that runs the entry's defaults on the study's first instance, with seed 1."""
    defaults = study.entries[entry].defaults
    return make_job(study, entry, defaults, instance=0, trial=0, seed=1, detailed=False)
