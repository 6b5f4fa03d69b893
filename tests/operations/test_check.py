import json
import re
from pathlib import Path

import pytest

import tuner
from tests.helpers import cli, study_of, write
from tests.simulated_pool import simulate_on
from tuner import InputError, StudyFailed
from tuner.base.units import parse_duration
from tuner.operations.check import estimate
from tuner.runs.records import Outcome

STARTS = """
    open("starts.log", "a").write("start\\n")
    def run(params, instance, seed):
        return params["x"]
"""
COMPARISON = {
    "design": "compare",
    "python": "mine.py:run",
    "entries": [{"parameters": {"x": x}} for x in range(4)],
    "tracking": "off",
}


def starts():
    return len(Path("starts.log").read_text().split())


def test_checking_a_comparison_starts_one_process_for_each_entry():
    write("mine.py", STARTS)
    printed = cli("check", write("study.yaml", json.dumps(COMPARISON))).stdout
    assert re.findall(r"cost (\d)", printed) == list("0123") and starts() == 4


def test_entries_with_one_function_share_a_process_but_namesakes_do_not(
    without_ray, blank_pictures
):
    write("mine.py", STARTS)
    assert set(tuner.run(COMPARISON).runs["cost"]) == {0, 1, 2, 3} and starts() == 1
    entries = [{"name": n, "python": lambda *run, n=n: n} for n in (1, 2)]
    runs = tuner.run({"design": "compare", "entries": entries, "tracking": "off"}, name="two").runs
    assert set(zip(runs["entry"], runs["cost"], strict=True)) == {("1", 1), ("2", 2)}


def test_solver_time_is_estimated_from_what_the_solver_reports_on_several_instances(monkeypatch):
    monkeypatch.setattr("tuner.operations.check.TRYING_SECONDS", 60)
    write("runner", "case $4 in p6) echo 1 50;; *) echo 1 1;; esac", executable=True)
    write("parameters.txt", 'x "--x " r (0, 1)')
    write("list.txt", "\n".join(f"p{at}" for at in range(1, 7)))
    lines = 'targetRunner = "runner"\ntrainInstancesFile = "list.txt"\nmaxTime = '
    printed = cli("check", write("scenario.txt", f"{lines}600")).stdout
    assert f"about {600 * 6 // 55} runs" in printed and "6 of 6 training instances" in printed
    assert "Warning" not in printed
    assert "no room for one run each" in cli("check", write("s.txt", f"{lines}1"), status=2).stderr


def test_a_slow_instance_does_not_hold_up_the_check(monkeypatch):
    monkeypatch.setattr("tuner.operations.check.TRYING_SECONDS", 60)
    monkeypatch.setattr("tuner.operations.check.LONGEST_TRY", 0.2)
    keys = {"command": "sh -c 'sleep {instance}; echo {x}'", "budget": {"time": "1h"}}
    keys |= {"parameters": {"x": {"float": [0, 1]}}, "instances": {"train": ["0", "600"]}}
    assert (
        "On 1 of them it failed or outlasted"
        in cli("check", write("s.yaml", json.dumps(keys))).stdout
    )


def timed(seconds):
    return study_of({"x": {"float": [1, 2], "default": 2}}, budget={"time": seconds})


def test_only_a_time_that_holds_no_comparison_is_refused():
    tries = [Outcome(1, 30, wall=30)]
    with pytest.raises(InputError, match=r"no room for one run each.*a time of"):
        estimate(timed(59), tries, workers=1)
    assert "unlikely to give an answer" in estimate(timed(59), tries, workers=2)[0]
    assert "Warning" not in estimate(timed(3600), tries, workers=2)[0]


@pytest.mark.parametrize("workers", [1, 16])
def test_the_time_that_is_advised_gives_an_answer(workers):
    def solver(params, instance, seed):
        return params["x"], 30

    with pytest.raises(StudyFailed, match="or more if a run takes over") as failure:
        simulate_on(workers, timed(20), solver)
    assert "a time of" in str(failure.value)
    advice = estimate(timed(60), [Outcome(1, 30, wall=30)], workers)[0]
    seconds = parse_duration(re.search(r"a time of (.*)\.$", advice.splitlines()[-1])[1])
    found = simulate_on(workers, timed(seconds), solver).conclusions
    assert found.gain.verdict == "better" and not found.has_hardly_searched
