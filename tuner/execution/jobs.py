"""What the driver sends to a worker for a run."""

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
    if limits and limits != study.run:
        study = replace(study, run=limits)
    chosen, number = study.instances[instance], study.instance_places[instance] + 1
    own, tested = study.entries[entry], number - len(study.train)
    return Job(
        entry,
        own.space.plain(params),
        chosen.text or chosen.path or chosen.name,
        chosen.args,
        f"{tested}t" if tested > 0 and own.target.is_irace_runner else number,
        trial + 1,
        seed,
        detailed,
        cap,
        bound=(cap and cap.bound) or study.longest_run,
        sign=study.signs[0],
        objectives=study.objectives,
        wants_curve=study.caps_cost,
        limits=study.run,
    )


def job_of(study: Study, trial: Trial, run: Run, detailed: bool) -> Job:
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
    try:
        content = Path(str(instance.path)).read_bytes()
    except OSError as error:
        raise StudyFailed(f"cannot read {instance.path}: {error.strerror}") from None
    if hashlib.sha256(content).hexdigest() != instance.digest:
        raise StudyFailed(
            f"{instance.path} has changed while the study ran. Put it back as it was, and the "
            "same command goes on."
        )
    return content
