"""One run in this process, without Ray or a ledger, to try a study before a long wait."""

import os
from dataclasses import replace

from tuner.execution.jobs import make_job
from tuner.ledger.records import Outcome
from tuner.study.study import Study
from tuner.targets.function import with_pickled_function
from tuner.targets.job import Job
from tuner.targets.runner import Runner
from tuner.targets.workspace import Workspace


def run_here(study: Study, job: Job) -> Outcome:
    entry = with_pickled_function(study.entries[job.entry])
    runner = Runner([entry], study.run, study.objectives, Workspace(os.environ, study.run.cores))
    try:
        runner.warm_up()
        return runner.run(replace(job, entry=0))
    finally:
        runner.close()


def first_job(study: Study, entry: int = 0) -> Job:
    defaults = study.entries[entry].defaults
    return make_job(study, entry, defaults, instance=0, trial=0, seed=1, detailed=False)
