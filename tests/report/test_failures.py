"""Failed runs: their causes, where they occur, and that they are kept apart from the cost."""

import random
from dataclasses import replace

import numpy as np
import pytest

from tests.helpers import cli_json, simulate, store, study_of, write
from tuner.designs.registry import conclusions_of, presentation_of
from tuner.report.failures.regions import region_of
from tuner.report.output.render import as_text
from tuner.report.sections import sections_of
from tuner.report.summary import summary_text
from tuner.report.timeline import _busy

UNIT = {"float": [0, 1], "default": 0.4}


def test_causes_are_told_apart_and_located_and_are_no_effect_on_the_cost(without_ray):
    write(
        "solver.py",
        """
        def run(params, instance, seed):
            if params["y"] > 0.8:
                return {}["depot"]
            if params["y"] < 0.15:
                return {}["tabu"]
            if instance == "c" and params["y"] > 0.5:
                raise ValueError(f"node {seed} of {instance} in /tmp/{seed}/a is '{seed:x}z'")
            return 90 + 40 * (params["x"] - 0.8) ** 2
        """,
    )
    keys = f"instances: [a, b, c]\nparameters: {{x: {UNIT}, y: {UNIT}}}\nbudget: {{runs: 150}}"
    write("s.yaml", f"python: solver.py:run\nsampler: random\ntracking: off\n{keys}")
    groups = {
        g["cause"].partition(" of ")[0][:16]: g for g in cli_json("run", "s.yaml")["failures"]
    }
    found = conclusions_of(write("tuner-results/studies/s/x", "").parent)
    y = found.table["y"]
    assert len(groups) == 3
    assert sum(group["count"] for group in groups.values()) == found.table["failure"].notna().sum()
    depot, tabu, node = (
        groups[k] for k in ("KeyError: 'depot", "KeyError: 'tabu'", "ValueError: node")
    )
    assert (depot["count"], tabu["count"]) == ((y > 0.8).sum(), (y < 0.15).sum())
    assert depot["where"].startswith("All are where y > 0.") and "y < 0.1" in tabu["where"]
    assert "the instance is c" in node["where"] and node["parameters"] == ["y"]
    [section] = [s for s in sections_of(presentation_of(found)) if "matter" in s.title]
    shares = dict(next(b.rows for b in section.blocks if hasattr(b, "rows")))
    assert shares["x"] > 95 and "fails depends on y" in as_text(section.blocks[:1]).replace(
        "\n", " "
    )


def test_a_programs_output_tells_apart_the_causes_of_one_exit_status(without_ray):
    script = 'case $1 in 1) echo "error: no depot $2";; 2) echo "error: out of arcs $2";; '
    script += "*) echo 5; exit;; esac"
    write("solve", f"#!/bin/sh\n{script}\necho done\nexit 1\n", executable=True)
    levels = "parameters: {x: {levels: [1, 2, 3]}}\nreplicates: 6\ndesign: factorial"
    write("s.yaml", f"command: ./solve {{x}} {{seed}}\ntracking: off\n{levels}")
    groups = cli_json("run", "s.yaml")["failures"]
    assert sorted((g["count"], g["output"][:12]) for g in groups) == [
        (6, "error: no de"),
        (6, "error: out o"),
    ]


def test_no_failure_is_left_out_however_many_causes_there_are(blank_pictures):
    study = study_of({"x": UNIT}, sampler="random", budget={"runs": 90})
    history = simulate(study, lambda params, at, seed: None if params["x"] > 0.5 else 1)
    failed = [run for run in history.runs if run.outcome.failure]
    for at, run in enumerate(failed):
        run.outcome = replace(
            run.outcome, failure="exception", error=f"{'abcdefghijklmnopqrst'[at % 20]}Error"
        )
    shown = presentation_of(conclusions_of(store(study, history)))
    [section] = [each for each in sections_of(shown) if each.title == "Failures"]
    counts = [int(line.split()[0]) for line in section.blocks[0].text.splitlines() if "×" in line]
    assert len(counts) == 20 and sum(counts) == len(failed)
    assert f"{sum(counts[12:])} more runs failed in 8 ways more" in summary_text(shown)


@pytest.mark.parametrize("chance", [0.05, 0.4])
def test_failures_at_random_are_seldom_given_a_place(chance):
    rng, named = np.random.default_rng(1), 0
    for _ in range(200):
        columns = {f"x{at}": rng.random(120).tolist() for at in range(5)}
        columns["kind"] = rng.choice(list("abcdefghijklmnop"), 120).tolist()
        columns["some"] = [rng.choice([None, 1, 2]) for _ in range(120)]
        named += region_of(columns, rng.random(120) < chance) is not None
    assert named <= 8


def test_a_region_may_be_a_band_within_a_branch():
    rng = random.Random(1)
    moves = [rng.choice(["swap", "shift", True]) for _ in range(400)]
    spans = [rng.randint(1, 30) if move == "swap" else None for move in moves]
    failed = np.array([span is not None and 10 <= span <= 20 for span in spans])
    region = region_of({"move": moves, "span": spans}, failed)
    assert {text for _, text in region.conditions} == {"span ≥ 10", "span ≤ 20"}
    assert region.failed == region.runs == failed.sum()


def test_the_timeline_counts_the_busy_workers():
    starts, walls = np.array([0.0, 0.5, 3]), np.array([2.0, 1, 0.25])
    assert _busy(starts, walls, np.arange(5.0)) == pytest.approx([1.5, 1.5, 0, 0.25])
