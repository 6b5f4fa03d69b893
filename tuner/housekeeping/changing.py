"""Renames and deletes stored studies, in the schedule and in MLflow too."""

import contextlib
import re
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from tuner.base.errors import InputError
from tuner.base.notes import Caution, some, tell
from tuner.base.secrets import masked, secrets_in, without_secrets
from tuner.designs.ablation import Ablation
from tuner.designs.registry import conclusions_of, presentation_of, stored_study
from tuner.housekeeping.packs.format import FILES, rewrite_texts
from tuner.ledger.home import LEDGER, Home, driver_lock, is_driven
from tuner.ledger.lease import PREFIX
from tuner.ledger.ledger import Ledger
from tuner.report.output.files import REPORT, write_summary_and_report
from tuner.schedule.queue import editing_queue, read_queue
from tuner.schedule.slurm.record import Queue
from tuner.study.formats.read import checked_name
from tuner.study.study import Study
from tuner.tracking.store import ARTIFACTS, STORE, connect, local_uri, tracking_uri


def require_at_rest(folder: Path) -> None:
    """Raises InputError if the study is running, or has a SLURM job."""
    if is_driven(folder) or Queue().job_of(folder):
        raise InputError(f"{folder.name} is running or queued. First: tuner stop {folder.name}")


@contextlib.contextmanager
def at_rest(folder: Path) -> Iterator[None]:
    """Keeps a study that is at rest from being started during the block."""
    require_at_rest(folder)
    with driver_lock(folder):
        yield


def _require_unused(folder: Path, home: Home) -> None:
    """Raises InputError if other studies run from the files of this one, which was unpacked."""
    files = {name: each.file for name, each in _studies(home).items() if each.file}
    files |= {item.name: item.source for item in read_queue(home)}
    inside = (n for n, file in files.items() if folder.resolve() in Path(file).resolve().parents)
    if others := [name for name in inside if name != folder.name]:
        raise InputError(
            f"{folder.name} holds the study file, solver and instances of {some(others)}. "
            "Delete those studies first"
        )


def rename(folder: Path, new: str, home: Home) -> None:
    """Renames a study, and its ablations, which are found by its name."""
    old, target = folder.name, home.folder(checked_name(new))
    of_it = re.compile(rf"{re.escape(old)}(-.+)?-ablation-[\d-]*")
    moves = {folder: target} | {
        home.folder(name): home.folder(checked_name(new + name.removeprefix(old)))
        for name, study in _studies(home).items()
        if of_it.fullmatch(name) and study.design == Ablation.name and _owner(name, home) == old
    }
    scheduled = {item.name for item in read_queue(home)}
    for source, destination in moves.items():
        require_at_rest(source)
        _require_unused(source, home)
        if destination.exists() or destination.name in scheduled:
            raise InputError(f"already has a study {destination.name!r}", home.path)
    for source, destination in moves.items():
        _move(source, destination, home)
    if len(moves) > 1:
        tell(f"Its ablations are now {some(each.name for each in list(moves.values())[1:])}.")
    _warn_of_dependants(old, home, f"Write {new} there")


def _owner(ablation: str, home: Home) -> str:
    """Returns the study with the longest name that the ablation's name begins with."""
    start = ablation.rpartition("-ablation-")[0] + "-"
    return max((name for name in home.names() if start.startswith(f"{name}-")), key=len)


def _move(folder: Path, target: Path, home: Home) -> None:
    with at_rest(folder):
        with Ledger(folder) as ledger:
            ledger.verify()
            study, metadata = stored_study(ledger), ledger.metadata()
            ledger.save(metadata, replace(study, name=target.name))
        folder.rename(target)
        if (target / FILES).is_dir():  # it was unpacked, and its ledger names these files
            old, new = str(folder / FILES), str(target / FILES)
            rewrite_texts(target / LEDGER, lambda text: text.replace(old, new))
        for lease in target.glob(f"{PREFIX}*"):
            lease.unlink()
    _reschedule(home, folder.name, target.name)
    if (target / REPORT).exists():  # its commands name the study
        write_summary_and_report(presentation_of(conclusions_of(target)))
    _in_mlflow(home, study, metadata.id, target.name)


def delete(folder: Path, home: Home) -> None:
    """Deletes a study for good. One whose ledger is damaged cannot be found in MLflow."""
    _require_unused(folder, home)
    found = None
    with at_rest(folder), tempfile.TemporaryDirectory(prefix=".deleting-", dir=home.path) as bin_:
        with contextlib.suppress(InputError), Ledger(folder) as ledger:
            found = ledger.study(Study), ledger.metadata().id
        folder.rename(Path(bin_, "study"))  # so that no crash leaves half a study
    _reschedule(home, folder.name, None)
    if found:
        _in_mlflow(home, *found, None)
        if found[1].isalnum():
            shutil.rmtree(home.path / ARTIFACTS / found[1], ignore_errors=True)
    else:
        tell(Caution("Its ledger could not be read, so any experiment in MLflow is left as it is."))
    _warn_of_dependants(folder.name, home, "They cannot be run again without it")


def _reschedule(home: Home, old: str, new: str | None) -> None:
    """Renames a study in the schedule, or takes it out. One that repeats keeps its own name."""
    if not any(old in (item.name, item.last and item.last.study) for item in read_queue(home)):
        return
    with editing_queue(home) as queue:
        for item in list(queue):
            if new and item.last and item.last.study == old:
                item.last.study = new
            if item.name != old or item.repeat:
                continue
            log = home.path / "logs" / f"{old}.log"
            if new:
                item.name = new
            else:
                queue.remove(item)
            with contextlib.suppress(FileNotFoundError):
                log.rename(log.with_name(f"{new}.log")) if new else log.unlink()
            tell(f"It is {'renamed in' if new else 'taken out of'} the schedule too.")


def _in_mlflow(home: Home, study: Study, study_id: str, new: str | None) -> None:
    """Renames the study's experiment, or deletes it. A store that is down gets a warning."""
    uris = {tracking_uri(study, home), local_uri(home)} - {None}
    for uri in sorted(map(str, uris)):
        if uri == local_uri(home) and not (home.path / STORE).exists():
            continue
        try:
            client = connect(uri, home, tell)
            from tuner.tracking.all_studies import rename_or_delete  # after `connect`

            rename_or_delete(client, study_id, new)
        except Exception as error:  # each kind of store has errors of its own
            cause = " ".join(without_secrets(str(error), secrets_in(uri)).split())[:200]
            tell(Caution(f"MLflow at {masked(uri)} still has {study.name} as it was: {cause}"))


def _studies(home: Home) -> dict[str, Study]:
    found = {}
    for name in home.names():
        with contextlib.suppress(InputError), Ledger(home.folder(name)) as ledger:
            found[name] = ledger.study(Study)
    return found


def _warn_of_dependants(name: str, home: Home, advice: str) -> None:
    naming = re.compile(rf"(tuned|warm_start)[\"']?\s*:\s*[\"']?{re.escape(name)}(?![\w.-])")
    if others := [other for other, study in _studies(home).items() if naming.search(study.text)]:
        tell(Caution(f"The files of these studies name {name}: {some(others)}. {advice}."))
