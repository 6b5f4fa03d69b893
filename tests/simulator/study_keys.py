"""Writes a scenario's study as a user would, and changes it as its events ask."""

import copy
from dataclasses import replace
from pathlib import Path

from tests.simulator.world import FULL, OPTIMUM, POOR


def study_keys(world, maximize):
    """The keys of a study file, but for its target."""
    scenario = world.scenario
    train, test = (
        [f"{part}{at}" for at in range(count)]
        for part, count in (("train", scenario.train), ("test", scenario.test))
    )
    keys = {"seed": scenario.seed + 1, "tracking": "off", "run": {}}
    keys["instances"] = {"train": train, "test": test} if test else train
    if scenario.deterministic:
        keys["deterministic"] = True
    if scenario.repeatable is not None:
        keys["repeatable"] = scenario.repeatable
    if scenario.timeout:
        keys["run"]["timeout"] = 8 * scenario.seconds
    if scenario.quirk == "leak":
        keys["run"]["memory"] = "200MB"
    if world.is_timed:
        keys["objective"] = "seconds"
    elif (
        scenario.formula and scenario.quirk == "none" and not (world.has_front or scenario.capping)
    ):
        keys["objective"] = "cost + 0 * load"
    if world.constraint:
        keys["constraints"] = [world.constraint]
    if maximize:
        keys["direction"] = "maximize"
    if world.cheap in ("short", "both"):
        keys["short_runs"], keys["run"]["evaluations"] = True, FULL
    if world.cheap in ("small", "both"):
        keys["instances"] = {"train": train, "small": ["small0", "small1", "small2"]}
        keys["instances"] |= {"test": test} if test else {}
    if world.cheap == "earlier":
        keys["warm_start"] = "earlier"
    own = {"tune": _tuning, "factorial": _factorial, "compare": _comparison}[scenario.design]
    keys |= own(world)
    has_test = scenario.design == "tune" or (scenario.design == "factorial" and test)
    if scenario.test_runs is not None and has_test:
        keys.setdefault("budget", {})["test_runs"] = scenario.test_runs
    return keys


def _tuning(world):
    scenario = world.scenario
    parameters = {
        "x": {"float": [0, 1], "default": world.default_x},
        "y": {"float": [0, 1], "default": 0.5},
    }
    if scenario.conditions:
        parameters["mode"] = {"choice": ["plain", "extra"], "default": "plain"}
        parameters["z"] = {"float": [0, 1], "default": 0.5, "when": 'mode == "extra"'}
    keys = {"parameters": parameters, "budget": _budget(scenario, world.repeats)}
    if world.repeats > 1:
        keys["repeats"] = world.repeats
    if world.rule != "none":
        keys["features"] = str(Path(__file__).with_name("features.csv"))
        keys["budget"] = _budget(replace(scenario, size=2 * scenario.size), 1)
        keys["configurations"] = 1 if world.rule == "scale_with" else 2
        parameters["y"] |= {} if world.rule == "configurations" else {"scale_with": "size"}
    if scenario.only:
        keys["only"] = [name for name in parameters if name != "y"]
    if world.has_front:
        return keys | {"objectives": ["cost", "seconds"]}
    capping = scenario.capping and (world.is_timed or scenario.quirk == "none")
    return keys | {"aggregate": scenario.aim, "sampler": scenario.sampler, "capping": capping}


def _budget(scenario, tunings):
    size = scenario.size if tunings == 1 else min(scenario.size, 30)
    seconds = size * scenario.seconds
    amounts = {"runs": size, "solver_time": seconds, "time": 2 * seconds * tunings}
    amounts["time"] = max(amounts["time"] / min(scenario.workers, 4), 3 * scenario.seconds, 1)
    # Quick or capped runs would make a simulation long, so there is always a limit on runs.
    return {"runs": 3 * size + 20} | {scenario.budget: amounts[scenario.budget]}


def _tuned_comparison(world):
    """Two entries are the same algorithm, so no verdict about algorithms may tell them apart."""
    scenario, parameters = world.scenario, _tuning(world)["parameters"]
    entries = [{"name": "one"}, {"name": "same"}, {"name": "untuned", "tune": False}]
    keys = {"design": "compare", "tune": True, "repeats": world.repeats, "entries": entries}
    keys |= {"parameters": parameters, "budget": _budget(scenario, 2 * world.repeats)}
    return keys | {"replicates": 1 if scenario.deterministic else 2}


def _factorial(world):
    parameters = {
        "x": {"levels": [OPTIMUM, 0.6, POOR], "default": world.default_x},
        "y": {"levels": [0.5, 0.7], "default": 0.5},
    }
    replicates = 1 if world.scenario.deterministic else 2
    keys = {"design": "factorial", "aggregate": world.scenario.aim, "replicates": replicates}
    return keys | {"parameters": parameters}


def _comparison(world):
    if world.scenario.tune:
        return _tuned_comparison(world)
    places = {"defaults": (world.default_x, 0.5), "near": (0.35, 0.5), "far": (0.7, 0.6)}
    entries = [{"name": name, "parameters": {"x": x, "y": y}} for name, (x, y) in places.items()]
    replicates = 1 if world.scenario.deterministic else 3
    return {
        "design": "compare",
        "entries": entries[: 1 if world.scenario.one_entry else 3],
        "replicates": replicates,
    }


def changed(keys, event):
    """The keys after the user's edit. They stay as they are if the design cannot take it."""
    keys = copy.deepcopy(keys)
    if event == "test":
        if "test_runs" in keys.get("budget", ()):
            keys["budget"]["test_runs"] += 24
    elif "repeats" in keys and event != "raise":
        if event == "widen" and "entries" in keys:
            keys["entries"].insert(0, {"name": f"further {len(keys['entries'])}", "only": ["x"]})
        keys["repeats"] += event == "grow"
        if "time" in keys["budget"] and event in ("widen", "grow"):
            keys["budget"]["time"] *= 2
    elif "design" in keys and "repeats" not in keys:
        keys["replicates"] += event == "raise" and not keys.get("deterministic")
    elif event == "raise":
        keys["budget"] = {name: 2 * amount for name, amount in keys["budget"].items()}
    elif event == "widen":
        keys["parameters"]["y"]["float"] = [0, 1.5] if "features" in keys else [-0.5, 1]
        keys.pop("only", None)
    elif event == "narrow":
        keys["forbid"] = [f"abs(x - {keys['parameters']['x'].get('default', 2)}) < 0.15"]
    elif event == "move":
        keys["parameters"]["x"] = {"float": [1.2, 2]}
    elif event == "grow":
        sets = keys["instances"]
        for part, names in (sets if isinstance(sets, dict) else {"train": sets}).items():
            if part != "small":
                names.append(f"{part}{len(names)}")
    return keys
