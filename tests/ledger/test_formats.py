"""Ledgers of the released formats open whole, and are migrated when a study goes on."""

import contextlib
import json
import shutil
import sqlite3
from dataclasses import replace
from pathlib import Path

import pytest

import tuner
from tests.helpers import ROOT, assert_within
from tuner.designs.registry import read_study, stored_study
from tuner.ledger.ledger import Ledger
from tuner.operations.resume import open_ledger
from tuner.runs.serialization import to_json
from tuner.tuning.settings import Settings

STORED = ROOT / "tests/stored"
LEDGERS = {
    str(path.parent.relative_to(STORED)): path for path in sorted(STORED.rglob("ledger.sqlite"))
}
# Format 1 also has every other design's settings, at these values.
UNSET = {"starts": [], "warm_start": None, "warm_configs": [], "sampler": "model", "replicates": 1}
UNSET |= {"halvings": 0, "best_known": {}, "best_known_of": {}, "power": 0.9, "difference": 5}


def query(path, text):
    with contextlib.closing(sqlite3.connect(path)) as db:
        return db.execute(text).fetchall()


def everything(ledger):
    history = ledger.history(*ledger.searches())
    details = [ledger.detail(run) for run in history.runs]
    held = history.search, history.trials, history.batches, history.runs, details
    return *held, ledger.metadata(), ledger.warnings(), ledger.count(), stored_study(ledger)


@pytest.mark.parametrize("original", LEDGERS.values(), ids=LEDGERS)
def test_reading_changes_nothing_and_migrating_loses_nothing(original):
    path = Path(shutil.copy(original, "ledger.sqlite"))
    with Ledger(Path()) as ledger:
        read = everything(ledger)
        assert path.read_bytes() == original.read_bytes()
        ledger.save(ledger.metadata())
    assert query(path, "PRAGMA user_version") == [(4,)]
    with Ledger(Path()) as ledger:
        assert everything(ledger) == read

    search, trials, batches, runs, details, metadata, *_, study = read
    shutil.copy(original, old := Path("old.sqlite"))
    planned = [(r.id, r.batch, r.phase.name, r.trial, r.instance, r.seed) for r in runs]
    assert planned == query(old, "SELECT id, batch, phase, trial, instance, seed FROM runs")
    ended = [
        (r.id, end.cost, end.seconds, end.failure) for r in runs if (end := r.outcome or r.left_out)
    ]
    assert ended == query(old, "SELECT run, cost, seconds, failure FROM outcomes ORDER BY run")
    assert [json.dumps(t.params) for t in trials] == [
        text for (text,) in query(old, "SELECT params FROM trials")
    ]
    assert {at: each for at, each in enumerate(details) if each} == {
        run: json.loads(text) for run, text in query(old, "SELECT run, detail FROM details")
    }
    states = [json.loads(text) for (text,) in query(old, "SELECT state FROM batches")]
    assert [batch.findings.best for batch in batches] == [state.get("best") for state in states]

    meta = {key: json.loads(value) for key, value in query(old, "SELECT * FROM meta")}
    stored, typed = meta.pop("study"), to_json(study)
    assert_within({key: stored[key] for key in stored.keys() & typed.keys()}, typed)
    assert {key: stored[key] for key in stored.keys() - typed.keys()}.items() <= UNSET.items()
    overdue = {str(run.id): run.overdue_after for run in runs if run.overdue_after}
    assert (meta.pop("lag"), meta.pop("overdue", {})) == (search.lag, overdue)
    assert meta.items() <= to_json(metadata).items()


def test_a_migration_that_fails_leaves_the_old_ledger_whole(monkeypatch):
    original = LEDGERS["paused/format-3/studies/race"]
    shutil.copy(original, "ledger.sqlite")
    with Ledger(Path()) as ledger:
        before = everything(ledger)
        with monkeypatch.context() as patch, pytest.raises(sqlite3.OperationalError):
            patch.setattr("tuner.ledger.migration._findings", lambda text: 1 / 0)
            ledger.save(ledger.metadata())
    assert query("ledger.sqlite", "PRAGMA user_version") == [(3,)]
    with Ledger(Path()) as ledger:
        assert everything(ledger) == before


@pytest.mark.parametrize("version", [1, 2, 3])
@pytest.mark.parametrize(
    ("name", "file", "phase"),
    [
        ("search", "tune", "search"),
        ("race", "tune", "confirm"),
        ("test", "tune", "test"),
        ("cmaes-search", "cmaes", "search"),
        ("front-race", "front", "confirm"),
        ("front-test", "front", "test"),
        ("factorial-design", "factorial", "design"),
        ("factorial-test", "factorial", "test"),
    ],
)
def test_a_paused_study_resumes_from_each_stage(
    version, name, file, phase, without_ray, blank_pictures
):
    shutil.copytree(STORED / "paused", ".", dirs_exist_ok=True)
    keys = {"name": name, "workers": 1, "progress": False}
    home = Path(f"format-{version}")
    with Ledger(home / "studies" / name) as ledger:
        assert (ledger.metadata().status, ledger.last_batch().phase.name) == ("paused", phase)
    before = tuner.load(name, home=home).runs.set_index("run")["cost"]
    after = tuner.run(f"{file}.yaml", home=home, **keys)
    assert after.status == "finished"
    assert after.runs.set_index("run")["cost"][before.index].equals(before)
    if file == "front":
        assert len(after.front) > 1
    else:
        assert after.test.verdict == "better" and abs(after.best.params["x"] - 0.3) < 0.2
    assert "came from an earlier release" in (after.folder / "report.html").read_text()


def test_a_study_that_an_earlier_release_paused_gets_todays_method_and_says_so_once():
    shutil.copytree(STORED / "paused", ".", dirs_exist_ok=True)
    folder = Path("format-3/studies/search").absolute()
    with Ledger(folder) as ledger:
        odd = Settings().varied({"final_test.most_pairs": 7})
        ledger.save(ledger.metadata(), replace(stored_study(ledger), settings=odd))
    [(runs,)] = query(folder / "ledger.sqlite", "SELECT count(*) FROM outcomes")
    for times in (1, 0):
        ledger, study, news = open_ledger(read_study("tune.yaml", "search"), folder, workers=1)
        with ledger:
            assert study.settings == stored_study(ledger).settings == Settings()
        assert " ".join(news).count(f"keeps all {runs} runs, and goes on with this") == times
