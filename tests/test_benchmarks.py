"""The benchmarks' recorder, and the manual's tables against the raw results."""

import json
import re
import subprocess

import numpy as np
import pytest
from scipy import stats

from benchmarks import records
from benchmarks.records import Recorder
from benchmarks.running.racing_peers import batch_seconds
from benchmarks.search.ours import ours
from benchmarks.search.scenarios import scenario
from benchmarks.tables import cells
from benchmarks.tables.manual import MANUAL, MARKED, NOT_MEASURED, TABLES, table_text, updated
from tests.helpers import ROOT, write

PAGE = MANUAL.read_text("utf-8")


def test_the_manuals_tables_are_those_of_the_raw_results():
    assert updated(PAGE) == PAGE, "run `python -m benchmarks.tables --write`"


def test_every_table_is_in_the_manual_and_says_if_it_has_no_raw_results():
    marked = MARKED.findall(PAGE)
    assert sorted(name for name, _ in marked) == sorted(TABLES)
    for name, text in marked:
        if text == NOT_MEASURED:
            assert table_text(name) is None, name
            continue
        assert re.search(r"commits? `[0-9a-f]{7}", text), name
        assert ("raw results were not kept" in text) == (table_text(name) is None), name


def test_every_command_in_the_manual_exists():
    for module in re.findall(r"python -m (benchmarks[\w.]*\w)", PAGE):
        path = ROOT / module.replace(".", "/")
        assert path.with_suffix(".py").is_file() or (path / "__main__.py").is_file(), module


def test_every_record_names_a_commit_and_no_path():
    files = list(records.RESULTS.rglob("*.jsonl"))
    assert files
    for file in files:
        for line in file.read_text("utf-8").splitlines():
            record = json.loads(line)
            assert re.fullmatch(r"[0-9a-f]{7,}", record["commit"]), (file, line)
            assert "peer" not in record or re.fullmatch(r"\w+ \d[\w.]*", record["peer"]), line
            assert not re.search(r"""["' ]/\w""", line), (file, line)


@pytest.fixture
def commit(tmp_path, monkeypatch):
    """Gives the recorder a new checkout. Returns a function that commits a file to it."""

    def git(*words):
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
        return subprocess.check_output(["git", *identity, *words], cwd=tmp_path, text=True).strip()

    def commit(file, text):
        write(tmp_path / file, text)
        git("add", file)
        git("commit", "--quiet", "--no-gpg-sign", "-m", text)
        forget_the_commit()
        return git("rev-parse", "--short=7", "HEAD")

    monkeypatch.setattr(records, "CHECKOUT", tmp_path)
    monkeypatch.setattr(records, "RESULTS", tmp_path / "results")
    git("init", "--quiet")
    yield commit
    forget_the_commit()


def forget_the_commit():
    records.measured_commit.cache_clear()
    records._is_checked_out.cache_clear()


def test_a_benchmark_goes_on_until_the_measured_code_changes(commit):
    first, recorder = commit("tuner/code.py", "one"), Recorder("part/name")
    made = recorder.once({"seed": 1}, lambda: {"cost": np.float64(0.5), "bound": np.inf})
    assert made == {"commit": first, "seed": 1, "cost": 0.5, "bound": None}

    commit("docs/page.md", "words")
    assert recorder.once({"seed": 1}, pytest.fail) == made
    assert recorder.once({"seed": 2}, dict)["commit"] == first

    second = commit("tuner/code.py", "two")
    assert recorder.once({"seed": 1}, dict) == {"commit": second, "seed": 1}
    assert recorder.latest() == [{"commit": second, "seed": 1}]
    assert cells.values(recorder.latest(first), "seed") == [1, 2]


def test_a_peer_is_run_again_only_in_another_version(commit):
    commit("tuner/code.py", "one")
    recorder = Recorder("name")
    made = recorder.once({"seed": 1}, dict, "irace 4.4.1")
    commit("tuner/code.py", "two")
    assert recorder.once({"seed": 1}, pytest.fail, "irace 4.4.1") == made
    assert recorder.find({"seed": 1}) is None
    newer = recorder.once({"seed": 1}, dict, "irace 4.5")
    assert recorder.latest() == [newer]


def test_uncommitted_changes_do_not_pass_for_their_commit(commit, tmp_path):
    clean, recorder = commit("tuner/code.py", "one"), Recorder("name")
    recorder.once({"seed": 1}, dict)
    write(tmp_path / "tuner/code.py", "two")
    forget_the_commit()
    assert recorder.once({"seed": 1}, dict)["commit"].startswith(f"{clean}+")
    recorder.once({"seed": 1}, pytest.fail)


def test_the_tables_statistics_agree_with_scipy():
    first, second = [3.0, 4.5, 4.0, 6.0], [5.0, 9.0, 6.5, 7.0, 12.0]
    welch = stats.ttest_ind(first, second, equal_var=False, alternative="less")
    assert cells.p_lower(first, second) == pytest.approx(welch.pvalue)
    logs = stats.ttest_ind(np.log(first), np.log(second), equal_var=False).confidence_interval()
    ends = 100 * np.expm1([np.mean(logs), *logs])
    assert cells.pooled_ratio([(first, second)]) == cells.interval(*ends)
    plain = stats.ttest_ind(first, second, equal_var=False).confidence_interval()
    ends = 100 * np.array([np.mean(plain), *plain]) / 4
    assert cells.pooled_difference([(first, second)], [4]) == cells.interval(*ends)


@pytest.fixture
def add(tmp_path, monkeypatch):
    """Gives the tables an empty folder of results. Returns a function that adds studies to it."""

    def add(name, method, qualities, **fields):
        file = Recorder(name).file
        file.parent.mkdir(parents=True, exist_ok=True)
        with file.open("a") as lines:
            for seed, quality in enumerate(qualities):
                record = {"commit": "1234567", "method": method, "seed": seed, "quality": quality}
                print(json.dumps(record | fields), file=lines)

    monkeypatch.setattr(records, "RESULTS", tmp_path)
    return add


def test_a_budget_that_irace_refused_is_a_dash_and_is_left_out_of_the_verdicts(add):
    add("timeouts/steep", "irace", [None, None], timeouts=5, peer="irace 4.4.1")
    add("timeouts/steep", "irace", [20, 22], timeouts=20, peer="irace 4.4.1")
    assert table_text("timeouts") is None

    add("timeouts/steep", "ours", [90, 99], timeouts=5, runs=7)
    assert "| | irace | – |" in table_text("timeouts")
    assert table_text("timeouts-verdicts") is None

    add("timeouts/steep", "ours", [10, 11], timeouts=20, runs=30)
    verdicts = table_text("timeouts-verdicts")
    assert "| ours | irace | 20 | 1 | −50.0 (" in verdicts
    assert "| | | all | 1 | −50.0 (" in verdicts


def test_small_budgets_are_judged_before_and_after_the_final_test(add):
    add("small-budgets/highs", "gp", [{20: 80, 50: 40}, {20: 88, 50: 44}], peer="optuna 5.1.0")
    add("small-budgets/highs", "ours", [{20: 80, 50: 10}, {20: 88, 50: 11}], tested={20: 100})
    verdicts = table_text("small-budgets-verdicts")
    assert "| | | all | 1 | −50.0 (" in verdicts
    assert "| ours, after its final test | GPSampler | 20 | 1 | 19.2 (" in verdicts
    assert "| | ours, after its final test | | | | | 100.0 ± 0.0 |" in table_text("small-budgets")


def test_the_search_is_compared_with_the_release_and_with_the_defaults(add):
    def studies(name, qualities, **fields):
        add(f"search/{name}", "ours", [{500: q} for q in qualities], tested={500: 100}, **fields)

    studies("real/minisat", [50, 25], commit="76af55b")
    studies("traps/risky", [96, 98], commit="76af55b")
    assert table_text("since-release") is None

    studies("real/minisat", [100, 50])
    studies("traps/risky", [98, 100])
    assert "| real solvers | 1 | 100.0 (" in table_text("since-release")
    assert "| closed forms, 500 runs | 1 | 50.0 (" in table_text("since-release")
    assert "| all | 1 of 2 | 2 of 2 |" in table_text("returned-defaults")


def test_a_solver_time_is_kept_within_two_percent_or_one_run(add):
    for used, longest in (1.015, 0.001), (0.95, 0.05), (0.9, 0.05), (1.03, 0.001):
        size = {"worth": 20, "times": "even", "workers": 4}
        add("budgets/solver_time", None, [None], used=used, longest=longest, **size)
    assert "| 90.0 to 103.0 | 2 of 4 |" in table_text("budget-solver-time")


def test_a_batch_lasts_until_its_last_worker_is_free():
    assert batch_seconds([5, 1, 1, 4], workers=2) == 6
    assert batch_seconds([5, 1], workers=16) == 5


def test_the_search_benchmark_runs_a_study():
    record = ours(scenario("valley"), [40], seed=1)
    untuned = scenario("valley").quality(scenario("valley").study().defaults)
    assert 0 < record["quality"][40] < untuned
