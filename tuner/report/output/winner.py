"""Shows how to run a study's winner, and fills in the study's templates with it."""

import shlex
from dataclasses import replace
from pathlib import Path
from typing import Any

from tuner.execution.jobs import make_job
from tuner.ledger.home import write_atomically
from tuner.report.conclusions import Conclusions
from tuner.study.arguments import call_of
from tuner.study.formats.function import declared_signature
from tuner.study.study import Entry
from tuner.targets.command.arguments import Filling
from tuner.targets.job import Job
from tuner.targets.python.calling import shown_values

BEST, TEMPLATES, ENTRIES = "best.yaml", "best", "entries"
ANY_SEED: Any = "SEED"


def winners_command(conclusions: Conclusions) -> str | None:
    """Returns the command line or the call of a finished study's winner, if it has one winner."""
    if (found := _job_of_winner(conclusions)) is None:
        return None
    (entry, job), folder = found, conclusions.result_folder
    target = entry.target
    if target.kind == "solver":
        words = ["tuner", "solve", target.reference, job.instance, "--params", str(folder / BEST)]
        words += [f"--{name}={getattr(job.limits, name)}" for name in job.limits.given]
        return shlex.join(words + [f"--problem={name}={value}" for name, value in target.problem])
    if target.kind == "python":
        instance, name = conclusions.study.train[0], target.reference.rpartition(":")[2]
        given = job.limits.given, job.bound is not None, instance.path or instance.name
        if (signature := declared_signature(target)) is None:
            return f"{name}, with the parameters {job.params!r}"
        values = shown_values(job) | {"instance": job.instance, "seed": ANY_SEED}
        return call_of(signature, *given, target.by_name).text(name, values)
    paths = {name: str(folder / TEMPLATES / name) for name, _ in target.templates}
    filling = Filling(entry, job, paths)
    variables = [(name, filling.word(text)) for name, text in target.env]
    words = [f"{name}={shlex.quote(value)}" for name, value in variables if value is not None]
    words.append(shlex.join(filling.words()))
    if target.stdin and (name := filling.word(target.stdin) or ""):
        words.append(f"< {shlex.quote(name)}")
    # The command may find a template only by its name, in the folder in which it starts.
    is_unnamed = any(path not in " ".join(words) for path in paths.values())
    start = (
        folder / TEMPLATES if is_unnamed else target.workdir or (target.linked and target.folder)
    )
    return (f"cd {shlex.quote(str(start))} && " if start else "") + " ".join(words)


def write_templates(conclusions: Conclusions) -> None:
    """Writes each template, filled in with the winner, into the folder TEMPLATES."""
    if found := _job_of_winner(conclusions):
        for name, text in found[0].target.templates:
            path = Path(conclusions.result_folder, TEMPLATES, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, Filling(*found).file(name, text))
            if text.startswith("#!"):
                path.chmod(0o755)


def _job_of_winner(conclusions: Conclusions) -> tuple[Entry, Job] | None:
    """Returns the winner's entry and job, with the words INSTANCE and SEED in place of those.

    A limit that depends on the instance is likewise SECONDS or EVALUATIONS.
    """
    study, best = conclusions.study, conclusions.best
    if conclusions.status != "finished" or best is None or len(study.objectives) > 1:
        return None
    index = 0 if best.trial is None else conclusions.trials[best.trial].entry
    job = make_job(study, index, best.params, study.train_ids[0], best.trial or 0, ANY_SEED, False)
    varying: Any = {
        name: name.upper() for name, _ in study.limits_of(study.entries[index]).formulas
    }
    job = replace(
        job,
        params=study.entries[index].space.plain(best.params),
        limits=replace(job.limits, **varying),
    )
    return study.entries[index], replace(job, instance="INSTANCE", instance_args=())
