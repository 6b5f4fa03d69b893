import pytest

import tuner
from tests.browser import read_report
from tests.helpers import HOSTILE, ROOT, cli_json, needs, write

INSTANCES = str(ROOT / "instances/perishables/test/case1-n50-*.json")


@needs("chromium")
@pytest.mark.compiles
def test_tuning_then_ablation_then_a_fair_comparison(without_ray):
    common = {"instances": INSTANCES, "run": {"evaluations": 3000}, "tracking": "off"}
    fixed = {
        "carry": False,
        "scale": 12,
        "um": 0.484,
        "am": 0.097,
        "mc": 0.553,
        "population": {"int": [20, 30], "default": 30},
    }
    tuned = tuner.run(
        common | {"solver": "perishables/chromatic", "parameters": fixed, "budget": {"runs": 80}},
        name="tuned",
        workers=2,
    )
    changes = {each["parameter"]: each for each in cli_json("ablate", "tuned")["changes"]}
    assert changes["restart"]["on_top"]["verdict"] == "better"
    text = read_report("tuned")
    for part in (
        "they beat the defaults",
        "Which parameters matter",
        "carry the gain",
        "A solution of",
        "best cost so far",
        "Methods.",
    ):
        assert part in text

    write("worst", "#!/bin/sh\necho 9999\n", executable=True)
    write("known.csv", "instance;best\ncase1-n50-s15501;100,5\n")
    entries = ["perishables/swarm", {"tuned": "tuned"}, {"name": HOSTILE, "command": "./worst"}]
    result = tuner.run(
        common
        | {"design": "compare", "entries": entries, "replicates": 2, "best_known": "known.csv"},
        workers=2,
    )
    assert (result.best.entry, result.best.params) == ("tuned", tuned.best.params)
    assert set(result.runs.groupby(["instance", "seed"]).size()) == {3}
    last = cli_json("show", "study")["comparison"]["standings"][-1]
    assert (last["entry"], last["gap"]) == (HOSTILE, pytest.approx(100 * (9999 / 100.5 - 1)))
    text = read_report("study")
    for part in (
        "Use tuned: it beats",
        "tuned on 10 of these instances",
        "Critical-difference",
        "Notched box",
    ):
        assert part in text
