"""`tuner finish` ends the search, and the study goes on to a race and a final test."""

import json
import threading
from pathlib import Path

import tuner
from tests.helpers import cli, cli_json, finished_runs, logging_solver, study_of, wait_until, write
from tests.simulated_pool import simulate_on
from tuner.designs.registry import presentation_of, read_study
from tuner.ledger.home import Home
from tuner.report.methods import reproduction
from tuner.report.summary import summary_text

X = {"x": {"float": [0, 1], "default": 0.9}}


def bowl(params, instance, seed):
    return 1 + (params["x"] - 0.3) ** 2, 1


def simulated(study, pause_after=float("inf"), workers=2):
    folder = Home.at().folder(study.name)
    return simulate_on(workers, study, bowl, pause_after, folder).conclusions


def study_file(runs):
    write("mine.py", logging_solver(0.05))
    keys = {"python": "mine.py:run", "parameters": X, "budget": {"runs": runs}, "tracking": "off"}
    return write("study.yaml", json.dumps(keys))


def calls():
    return len(Path("calls.log").read_text().splitlines())


def test_a_running_study_is_asked_and_ends(shared_ray, blank_pictures):
    file, asked = study_file(5000), []
    write("slow", "")

    def ask():
        wait_until(lambda: finished_runs("study") >= 12)
        asked.append(cli("finish", "study").stdout)

    asker = threading.Thread(target=ask)
    asker.start()
    result = tuner.run(file, workers=2, progress=False)
    asker.join()
    assert "It is running" in asked[0] and "ended early on request" in str(result)
    assert result.test.verdict == "better" and len(result.runs) <= calls() < 1000
    assert set(result.runs["status"]) == {"ok"}


def test_a_paused_study_is_driven_to_its_end(without_ray, blank_pictures):
    file = study_file(500)
    paused = simulated(read_study(file), pause_after=15)
    assert len(paused.finished) < len(paused.runs)
    result = cli_json("finish", "study", "--workers", 1)
    phases = list(tuner.load("study").runs["phase"])
    assert phases.count("search") == len(paused.finished) > phases.count("confirm") > 0
    assert result["runs"] == len(paused.finished) + calls() == cli_json("list")[0]["runs"]
    assert (result["status"], result["warnings"], result["failures"]) == ("finished", [], [])
    assert cli_json("run", file) == cli_json("finish", "study") == result


def test_the_request_waits_for_the_next_start_and_a_larger_budget_goes_on():
    study = study_of(X, budget={"runs": 70}, sampler="cmaes")
    searched = len(simulated(study, pause_after=8).finished)
    assert "the next `tuner.run` will finish it" in cli("finish", "study").stdout
    assert simulated(study, pause_after=10).status == "paused"
    shown = presentation_of(ended := simulated(study))
    assert list(ended.table["phase"]).count("search") == searched
    for text in (summary_text(shown), reproduction(shown)[0].text):
        assert "ended early" in text and "stopped" not in text
    longer = simulated(study_of(X, budget={"runs": 80}, sampler="cmaes"))
    assert len(longer.scored_runs) > 60 and "early" not in summary_text(presentation_of(longer))


def test_a_study_that_is_past_its_search_goes_on_as_it_would_have():
    study = study_of(X, budget={"runs": 20})
    assert simulated(study, pause_after=14).runs[-1].phase.name == "test"
    assert "has already ended" in cli("finish", "study").stdout
    assert "early" not in summary_text(presentation_of(simulated(study)))


def test_what_cannot_be_finished_says_why():
    simulated(study_of(X), pause_after=0.1)
    assert "no successful run yet" in cli("finish", "study", status=2).stderr
    levels = {"x": {"levels": [0, 1]}}
    simulated(study_of(levels, design="factorial", name="cells"), pause_after=1.5)
    assert "has no search to end" in cli("finish", "cells", status=2).stderr
    assert "did you mean 'study'" in cli("finish", "studdy", status=2).stderr
