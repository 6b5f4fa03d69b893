"""Scenarios for three SAT solvers on generated formulas. The cost is their own count of work."""

import functools
import itertools
import random
import re
import subprocess
from collections.abc import Callable

from benchmarks.search.scenario import OFF, ON, Params, Scenario, choice, real, real_solver, whole

Clauses = list[list[int]]
# minisat cannot stop at a count of propagations, so it is stopped after this much CPU time. That is
# several times what MINISAT_LIMIT takes, so the cost does not depend on the machine or its load.
MINISAT_SECONDS = 1
MINISAT_LIMIT, CADICAL_CONFLICTS = 700_000, 8000
SOLVED = (10, 20)  # the exit codes for satisfiable and unsatisfiable
PENALTY = 2  # for an unsolved formula, times its work


def _random_3sat(rng: random.Random, variables: int) -> Clauses:
    return [
        [v * rng.choice((1, -1)) for v in rng.sample(range(1, variables + 1), 3)]
        for _ in range(round(4.3 * variables))
    ]


def _colouring(rng: random.Random, nodes: int = 80, colours: int = 4) -> Clauses:
    edges = rng.sample(list(itertools.combinations(range(nodes), 2)), round(4.2 * nodes))
    own = [[node * colours + colour + 1 for colour in range(colours)] for node in range(nodes)]
    return own + [[-x, -y] for a, b in edges for x, y in zip(own[a], own[b], strict=True)]


def _parity(rng: random.Random, variables: int = 150) -> Clauses:
    return [
        [sign * v for sign, v in zip(signs, chosen, strict=True)]
        for _ in range(round(0.93 * variables))
        for chosen, odd in [(rng.sample(range(1, variables + 1), 3), rng.randrange(2))]
        for signs in itertools.product((1, -1), repeat=3)
        if signs.count(-1) % 2 == odd
    ]


@functools.cache
def formula_of(instance: int, mixed: bool) -> Clauses:
    rng, kind = random.Random(instance), instance % 3 if mixed else 0
    return (
        _random_3sat(rng, 130 if mixed else 145)
        if kind == 0
        else (_colouring, _parity)[kind - 1](rng)
    )


@functools.cache
def small_formula(instance: int) -> Clauses:
    kind, size = ((_random_3sat, 110), (_colouring, 60), (_parity, 170))[instance % 3]
    return kind(random.Random(instance), size)


def _dimacs(clauses: Clauses, seed: int) -> str:
    """Writes a formula. The seed shuffles variables and clauses, as in the SAT competitions."""
    rng, count = random.Random(seed), max(map(abs, itertools.chain(*clauses)))
    names = [0, *rng.sample(range(1, count + 1), count)]
    lines = [
        " ".join(str(names[v] if v > 0 else -names[-v]) for v in clause) + " 0"
        for clause in rng.sample(clauses, len(clauses))
    ]
    return "\n".join([f"p cnf {count} {len(clauses)}", *lines, ""])


def _pigeons(holes: int) -> Clauses:
    own = [[pigeon * holes + hole + 1 for hole in range(holes)] for pigeon in range(holes + 1)]
    pairs = itertools.combinations(own, 2)
    return own + [[-x, -y] for a, b in pairs for x, y in zip(a, b, strict=True)]


def _ordering(items: int) -> Clauses:
    """Says that a partial order of the items has no least one."""
    pairs = itertools.permutations(range(items), 2)
    less = {pair: at for at, pair in enumerate(pairs, start=1)}
    chains = itertools.permutations(range(items), 3)
    clauses = [[-less[a, b], -less[b, c], less[a, c]] for a, b, c in chains]
    clauses += [[-less[a, b], -less[b, a]] for a, b in less if a < b]
    return clauses + [[less[a, b] for a in range(items) if a != b] for b in range(items)]


@functools.cache
def unlike_formula(instance: int) -> Clauses:
    """Returns random 3-SAT, an ordering principle or a pigeonhole formula, in turn."""
    rng, kind = random.Random(instance), instance % 3
    if kind == 0:
        return _random_3sat(rng, 130)
    return _ordering(rng.randint(15, 19)) if kind == 1 else _pigeons(rng.randint(6, 7))


def minisat(variant: int, formulas: Callable[[int], Clauses] | None = None) -> Scenario:
    parameters = {
        "var-decay": real(0.5, 0.999, 0.95),
        "cla-decay": real(0.5, 0.9999, 0.999),
        "rnd-freq": real(0, 0.5, 0),
        "rinc": real(1.1, 4, 2),
        "rfirst": whole(10, 1000, 100, log=True),
        "phase-saving": choice("2", "1", "0"),
        "ccmin-mode": choice("2", "1", "0"),
        "luby": ON,
        "rnd-init": OFF,
        "pre": ON,
    }

    def run(params: Params, instance: int, seed: int) -> float:
        switches = {"true": "-{}", "false": "-no-{}"}
        words = [switches.get(v, f"-{{}}={v}").format(name) for name, v in params.items()]
        formula = _dimacs(formulas(instance) if formulas else formula_of(instance, False), seed)
        command = ["minisat", f"-cpu-lim={MINISAT_SECONDS}", *words]
        done = subprocess.run(command, input=formula, capture_output=True, text=True)
        if "INDETERMINATE" in done.stdout or "INTERRUPTED" in done.stdout:
            return PENALTY * MINISAT_LIMIT
        work = int(re.search(r"propagations\s*:\s*(\d+)", done.stdout)[1])
        return work if work < MINISAT_LIMIT else PENALTY * MINISAT_LIMIT

    parameters = {name.replace("-", "_"): each for name, each in parameters.items()}
    return real_solver(
        f"minisat-{formulas.__name__}" if formulas else "minisat",
        parameters,
        lambda params, *rest: run({k.replace("_", "-"): v for k, v in params.items()}, *rest),
        aggregate="total",
    )


def cadical(variant: int) -> Scenario:
    """27 parameters, on a mixed set: random 3-SAT, graph colouring and parity."""
    switches = "bumpreason eagersubsume elim lucky minimize phase probe rephase restart"
    switches += " restartreusetrail score stabilize subsume vivify walk"
    parameters = dict.fromkeys(switches.split(), ON) | {
        "forcephase": OFF,
        "stabilizeonly": OFF,
        "chrono": choice("1", "0", "2"),
        "shrink": choice("3", "2", "1", "0"),
        "target": choice("1", "0", "2"),
        "emagluefast": whole(3, 1000, 33, log=True),
        "reduceint": whole(10, 10_000, 300, log=True),
        "reducetarget": whole(10, 100, 75),
        "restartint": whole(1, 1000, 2, log=True),
        "restartmargin": whole(0, 100, 10),
        "scorefactor": whole(500, 999, 950),
        "stabilizeint": whole(10, 100_000, 1000, log=True),
    }

    def run(params: Params, instance: int, seed: int) -> float:
        words = ["cadical", "-n", "-v", "-c", str(CADICAL_CONFLICTS)]
        words += [f"--{name}={value}" for name, value in params.items()]
        formula = _dimacs(formula_of(instance, True), seed)
        done = subprocess.run(words, input=formula, capture_output=True, text=True)
        work = int(re.search(r"^c propagations:\s*(\d+)", done.stdout, re.MULTILINE)[1])
        return work * (1 if done.returncode in SOLVED else PENALTY)

    return real_solver("cadical", parameters, run, aggregate="total", instances=30)


def cryptominisat(variant: int) -> Scenario:
    """Twelve parameters, on smaller formulas of the three kinds. The cost is its conflicts."""
    parameters = {
        "polar": choice("auto", "true", "false", "rnd", "stable"),
        "branchstr": choice("vmtf+vsids", "vsids", "vmtf", "rand"),
        "presimp": choice("0", "1"),
        "xor": choice("1", "0"),
        "varelim": choice("1", "0"),
        "recur": choice("1", "0"),
        "moreminim": choice("1", "0"),
        "rstfirst": whole(5, 2000, 100, log=True),
        "gluehist": whole(5, 500, 50, log=True),
        "locgmult": real(0.5, 1.1, 0.8),
        "gluecut0": whole(0, 6, 3),
        "everylev2": whole(100, 50_000, 15_000, log=True),
    }

    def run(params: Params, instance: int, seed: int, start_up: int = 50) -> float:
        words = ["cryptominisat5", "--printsol=0", "--sls=0", f"--maxconfl={CADICAL_CONFLICTS}"]
        words += [f"--{name}={value}" for name, value in params.items()]
        text = _dimacs(small_formula(instance), seed)
        done = subprocess.run(words, input=text, capture_output=True, text=True)
        work = int(re.findall(r"^c conflicts\s*:\s*(\d+)", done.stdout, re.MULTILINE)[-1])
        return (start_up + work) * (1 if done.returncode in SOLVED else PENALTY)

    return real_solver("cryptominisat", parameters, run, aggregate="total", instances=30)
