"""Builds the `Job` that the driver sends to a worker for a run, and reads its instance file."""

import hashlib
from dataclasses import replace
from pathlib import Path

from tuner.base.caps import Cap
from tuner.base.errors import StudyFailed
from tuner.base.limits import RunLimits
from tuner.runs.records import Run, Trial
from tuner.space.parameter import Config
from tuner.study.study import Instance, Study
from tuner.targets.job import Job


def make_job(
    study: Study,
    entry: int,
    params: Config,
    instance: int,
    trial: int,
    seed: int,
    detailed: bool,
    cap: Cap | None = None,
    limits: RunLimits | None = None,
) -> Job:
    """Returns the job that runs a configuration on an instance with a seed.

    Args:
        entry: The index of the target among the study's entries.
        instance: The instance's id.
        trial: The trial's id, which counts from 0. The solver sees it counted from 1.
        detailed: Whether the run should return its solution and its trace.
        limits: The run's own limits, or None for its entry's.
    """
    if (limits := limits or study.limits_of(study.entries[entry], instance)) != study.run:
        study = replace(study, run=limits)
    chosen, number = study.instances[instance], study.instance_places[instance] + 1
    own, test_number = study.entries[entry], number - len(study.train)
    is_test = 0 < test_number <= len(study.test)
    return Job(
        entry,
        own.space.plain(own.params_on(chosen, params)),
        chosen.text or chosen.path or chosen.name,
        chosen.args,
        # irace numbers the test instances separately, as 1t, 2t and so on.
        f"{test_number}t" if is_test and own.target.is_irace_runner else number,
        trial + 1,
        seed,
        detailed,
        cap,
        bound=(cap and cap.bound) or study.longest_run,
        sign=study.signs[0],
        objectives=study.objectives,
        constraints=study.constraints,
        metrics=study.metrics,
        wants_curve=study.caps_cost,
        limits=study.run,
    )


def job_of(study: Study, trial: Trial, run: Run, detailed: bool) -> Job:
    """Returns the job for a planned run of this trial."""
    return make_job(
        study,
        trial.entry,
        trial.params,
        run.instance,
        trial.id,
        run.seed,
        detailed,
        run.cap,
        run.limits,
    )


def content_of(instance: Instance) -> bytes:
    """Reads an instance's file. Raises StudyFailed if it cannot be read, or if it has changed."""
    try:
        content = Path(str(instance.path)).read_bytes()
    except OSError as error:
        raise StudyFailed(f"cannot read {instance.path}: {error.strerror}") from None
    if hashlib.sha256(content).hexdigest() != instance.digest:
        raise StudyFailed(
            f"{instance.path} has changed while the study ran. Put it back as it was, and run the "
            "same command to resume."
        )
    return content
