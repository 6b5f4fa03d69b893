"""Runs other tuners, with their own settings and the defaults as their first configuration.

Each function returns its winner for each budget.
"""

import functools
import itertools
import json
import logging
import math
import os
import random
import socket
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import optuna

from benchmarks.records import CHECKOUT
from benchmarks.search.scenario import TEST, Params, Scenario
from tuner.space.parameter import Bounds, Parameter
from tuner.space.space import Space
from tuner.space.syntax import parse

Winners = dict[int, Params]
FAILED_COST = 1e6  # far above any real cost, for tuners that need a number
MEAN_OF = 10  # instances, on which random search runs each configuration
RELEASE = "76af55b"
RSCRIPT = os.environ.get("IRACE_4_RSCRIPT", "Rscript")


def cost_as_number(scenario: Scenario, params: Params, instance: int, seed: int) -> float:
    cost = scenario.cost(params, instance, seed)
    return FAILED_COST if cost is None else cost


def _suggested(trial: optuna.Trial, p: Parameter, bounds: Bounds) -> Any:
    if not p.numeric:
        return trial.suggest_categorical(p.name, p.values)
    return getattr(trial, f"suggest_{p.kind}")(p.name, *bounds, log=p.log)


def _optuna(
    scenario: Scenario, budgets: Sequence[int], seed: int, sampler: Any, prune: bool
) -> Winners:
    """Runs one Optuna study, and notes its best trial as it passes each budget."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    space, rng = scenario.study().space, random.Random(seed)
    pruner = optuna.pruners.WilcoxonPruner() if prune else None
    study = optuna.create_study(sampler=sampler, pruner=pruner)
    instances = rng.sample(
        scenario.train, scenario.instances if prune else min(MEAN_OF, scenario.instances)
    )
    study.enqueue_trial(scenario.study().defaults)
    spent, winners = 0, {}
    while spent < max(budgets):
        trial = study.ask()
        params, costs = space.build(functools.partial(_suggested, trial)), []
        for instance in rng.sample(instances, len(instances)):
            costs.append(cost_as_number(scenario, params, instance, rng.getrandbits(30)))
            if prune:
                trial.report(costs[-1], instance)
                if len(costs) < len(instances) and trial.should_prune():
                    study.tell(trial, state=optuna.trial.TrialState.PRUNED)
                    break
        else:
            study.tell(trial, statistics.fmean(costs))
        spent += len(costs)
        winners |= {b: study.best_params for b in budgets if spent >= b and b not in winners}
    return winners


def tpe_with_wilcoxon(scenario: Scenario, budgets: Sequence[int], seed: int) -> Winners:
    return _optuna(scenario, budgets, seed, optuna.samplers.TPESampler(seed=seed), prune=True)


def random_search(scenario: Scenario, budgets: Sequence[int], seed: int) -> Winners:
    return _optuna(scenario, budgets, seed, optuna.samplers.RandomSampler(seed=seed), prune=False)


def optuna_gp(scenario: Scenario, budgets: Sequence[int], seed: int) -> Winners:
    """Runs Optuna's GPSampler on the logarithm of the cost, with a study for each budget.

    All trials run on the same instances and seeds: one for every 30 runs of the budget. With more,
    the sampler's ten random trials would use up a small budget.
    """
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    space, rng, winners = scenario.study().space, random.Random(seed), {}
    mean = statistics.fmean if scenario.aggregate == "total" else statistics.geometric_mean
    for budget in budgets:
        instances = rng.sample(scenario.train, max(round(budget / 30), 1))
        tasks = [(instance, rng.getrandbits(30)) for instance in instances]
        study = optuna.create_study(sampler=optuna.samplers.GPSampler(seed=seed))
        study.enqueue_trial(scenario.study().defaults)
        for _ in range(budget // len(tasks)):
            params = space.build(functools.partial(_suggested, trial := study.ask()))
            study.tell(
                trial, math.log(mean([cost_as_number(scenario, params, *task) for task in tasks]))
            )
        winners[budget] = study.best_params
    return winners


def release(scenario: Scenario, budgets: Sequence[int], seed: int) -> tuple[Winners, Winners]:
    """Runs our own RELEASE, from git. Returns its winners before its final test, and after it."""
    keys = {"parameters": scenario.parameters, "aggregate": scenario.aggregate, "seed": seed}
    keys["instances"] = {"train": list(scenario.train), "test": list(TEST)}
    winners, tested = {}, {}
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "-C", CHECKOUT, "archive", RELEASE])
        subprocess.run(["tar", "-xC", folder], input=archive, check=True)
        command = [sys.executable, "-P", str(Path(__file__).with_name("released.py"))]
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": folder}, **pipes) as process:

            def ask(message: object) -> dict[str, Any]:
                print(json.dumps(message), file=process.stdin, flush=True)
                return json.loads(process.stdout.readline())

            for budget in budgets:
                answer = ask(keys | {"budget": {"runs": budget}})
                while run := answer.get("run"):
                    answer = ask(scenario.cost_by_index(*run))
                winners[budget], tested[budget] = answer["winner"], answer["tested"]
    return winners, tested


def factorial(scenario: Scenario, budgets: Sequence[int], seed: int) -> Winners:
    """Runs a full factorial design.

    The parameters get one more level in turn, while the budget allows. The runs that are left over
    go to more instances.
    """
    space, rng, winners = scenario.study().space, random.Random(seed), {}
    for budget in budgets:
        levels = dict.fromkeys((p.name for p in space.free), 1)
        for p in rng.sample(space.free, len(space.free)) * 10:
            more = levels | {p.name: levels[p.name] + 1}
            if math.prod(more.values()) <= budget and (p.numeric or more[p.name] <= len(p.values)):
                levels = more
        grid = itertools.product(*([(i + 0.5) / n for i in range(n)] for n in levels.values()))
        cells = list({json.dumps(c): c for c in map(space.decode, grid)}.values())
        instances = rng.sample(scenario.train, min(len(scenario.train), budget // len(cells)))
        totals = [
            sum(cost_as_number(scenario, c, i, rng.getrandbits(30)) for i in instances)
            for c in cells
        ]
        winners[budget] = cells[totals.index(min(totals))]
    return winners


@functools.cache
def irace_version() -> str:
    """Returns irace's name and version, as a record names a peer."""
    command = [RSCRIPT, "-e", 'cat(format(packageVersion("irace")))']
    version = subprocess.check_output(command, text=True)
    if tuple(map(int, version.split(".")[:2])) < (4, 4):
        raise SystemExit(f"This R has irace {version}. Set IRACE_4_RSCRIPT to one with 4.4.")
    return f"irace {version}"


def write_space(scenario: Scenario, folder: Path, switch: str = "") -> None:
    """Writes parameters.txt, and the defaults as start.txt, in the format of irace and crace.

    `switch` comes before a value on a command line, and {} in it stands for the parameter's name.
    """
    space, defaults = scenario.study().space, scenario.study().defaults
    lines = []
    for p in space.parameters:
        kind = {"int": "i", "float": "r", "choice": "c"}[p.kind] + ",log" * p.log
        if p.numeric:
            domain = f"{p.low:.0f}, {p.high:.0f}" if p.kind == "int" else f"{p.low:f}, {p.high:f}"
        else:
            domain = ", ".join(map(str, p.values))
        condition = f" | {p.when}" if p.when else ""
        lines.append(f'{p.name} "{switch.format(p.name)}" {kind} ({domain}){condition}')
    (folder / "parameters.txt").write_text("\n".join(lines) + "\n")
    start = [str(defaults.get(p.name, "NA")) for p in space.parameters]
    (folder / "start.txt").write_text(f"{' '.join(space.by_name)}\n{' '.join(start)}\n")


def read_values(space: Space, words: Sequence[str]) -> Params:
    """Reads a configuration from a word for each parameter. An inactive one has "NA"."""
    pairs = zip(space.parameters, words, strict=True)
    return {p.name: p.canonical(float(w) if p.numeric else w) for p, w in pairs if w != "NA"}


def irace(
    scenario: Scenario,
    budgets: Sequence[int],
    seed: int,
    parallel: int = 1,
    bound: int = 0,
    on_batch: Callable[[], object] = lambda: None,
) -> Winners:
    """Runs the real irace, which asks for each run's cost over a loopback socket.

    With a `bound` it caps runs at that many seconds, and the budgets are in solver time. A budget
    that irace refuses as too small has no winner. With `parallel` above 1 the runs are still made
    one by one, and `on_batch` is called before each batch that irace would run in parallel.
    """
    space = scenario.study().space

    def answer(connection: socket.socket) -> None:
        with connection, connection.makefile() as requests:
            for kind, *words in map(str.split, requests):
                if kind == "winner":
                    winners[int(words[0])] = read_values(space, words[1:])
                elif kind == "batch":
                    on_batch()
                    connection.sendall(b"noted\n")
                else:
                    run = read_values(space, words[2:]), int(words[0]), int(words[1])
                    connection.sendall(f"{cost_as_number(scenario, *run)!r}\n".encode())

    winners: Winners = {}
    with socket.create_server(("127.0.0.1", 0)) as server, tempfile.TemporaryDirectory() as folder:
        write_space(scenario, Path(folder))
        numbers = server.getsockname()[1], seed, len(scenario.train), parallel, bound, *budgets
        command = [
            RSCRIPT,
            str(Path(__file__).with_name("irace.R").resolve()),
            scenario.test_type,
            *map(str, numbers),
        ]
        server.settimeout(600)
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
            answer(server.accept()[0])
    if process.returncode:
        raise RuntimeError("irace failed")
    return winners


def config_space(space: Space, seed: int) -> Any:
    """Returns the space in the form that SMAC3 and DEHB take."""
    import ConfigSpace

    configs = ConfigSpace.ConfigurationSpace(seed=seed)
    for p in space.parameters:
        kind = {"int": ConfigSpace.Integer, "float": ConfigSpace.Float}.get(p.kind)
        if kind:
            configs.add(kind(p.name, (p.low, p.high), log=p.log, default=p.default))
        else:
            configs.add(ConfigSpace.Categorical(p.name, p.values, default=p.default))
    for p in filter(lambda p: p.when, space.parameters):
        parent, value = (side.value for side in parse(p.when).arguments)
        configs.add(ConfigSpace.EqualsCondition(configs[p.name], configs[parent], value))
    return configs


def smac(scenario: Scenario, budgets: Sequence[int], seed: int) -> Winners:
    """Runs SMAC3's facade for algorithm configuration."""
    os.environ["LOKY_MAX_CPU_COUNT"] = "1"  # its forest is too small to gain from threads
    from smac import AlgorithmConfigurationFacade
    from smac import Scenario as Setting

    space = scenario.study().space

    def read(config: Any) -> Params:
        return {name: space.by_name[name].canonical(value) for name, value in config.items()}

    def target(config: Any, instance: str, seed: int) -> float:
        return cost_as_number(scenario, read(config), int(instance), seed)

    with tempfile.TemporaryDirectory() as folder:
        setting = Setting(
            config_space(space, seed),
            n_trials=max(budgets),
            instances=[str(instance) for instance in scenario.train],
            instance_features={str(instance): [instance] for instance in scenario.train},
            use_default_config=True,
            seed=seed,
            output_directory=Path(folder),
        )
        facade = AlgorithmConfigurationFacade(setting, target, logging_level=logging.ERROR)
        facade.optimize()
    steps = [
        (step.trial, facade.runhistory.get_config(step.config_ids[0]))
        for step in facade.intensifier.trajectory
    ]
    return {b: read([config for trial, config in steps if trial <= b][-1]) for b in budgets}
