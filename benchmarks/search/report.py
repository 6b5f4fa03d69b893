"""The tables, the tests and the plot of the search benchmark."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from benchmarks.search.scenario import CLOSE_CALL, OUTPUT
from benchmarks.search.scenarios import REAL, SMOOTH, TRAPS

PLOT = OUTPUT / "search.png"
TESTED, TRIPLE = "ours, after its final test", "irace, 3 × the runs"

Cases = dict[tuple[str, str, int], pd.Series]  # by scenario, method and runs


def report(rows: list[dict]) -> None:
    table = pd.DataFrame(
        (row["scenario"], *_method_and_runs(row, key), quality)
        for row in rows
        for key, quality in row["quality"].items()
        if row["method"] == "ours" or not key.endswith("tested")
    )
    cases: Cases = dict(list(table.groupby([0, 1, 2], sort=False)[3]))
    for runs in (200, 500, 1500):
        print(_table(f"{runs} runs", list(SMOOTH), {k: v for k, v in cases.items() if runs in k}))
    print(_table("traps", list(TRAPS), cases), _table("real", list(REAL), cases), sep="\n")
    _print_targets(cases)
    _plot(cases)


def _method_and_runs(row: dict, key: str) -> tuple[str, int]:
    runs = int(key.split()[0])
    if key.endswith("tested"):
        return TESTED, runs
    has_triple = row["scenario"] in REAL and row["method"] == "irace"
    if has_triple and runs == max(map(int, row["quality"])):
        return TRIPLE, runs // 3
    return row["method"], runs


def _margin(values: pd.Series) -> float:
    return stats.t.ppf(0.975, len(values) - 1) * values.sem() if len(values) > 1 else np.nan


def _table(title: str, names: list[str], cases: Cases) -> str:
    cells = {
        (name, method): f"{values.mean():.2f} ± {_margin(values):.2f}"
        for (name, method, _), values in cases.items()
        if name in names
    }
    lines = [f"| {title} | {' | '.join(names)} |", f"|{'---|' * (len(names) + 1)}"]
    for method in sorted({method for _, method in cells}, key=_order):
        lines.append(f"| {method} | {' | '.join(cells.get((n, method), '–') for n in names)} |")
    return "\n".join([*lines, ""])


def _order(method: str) -> tuple[bool, bool, str]:
    return not method.startswith("ours"), not method.startswith("irace"), method.lower()


def _p(first: pd.Series, second: pd.Series) -> float:
    """Welch's one-sided p for the first being lower."""
    if first.nunique() == second.nunique() == 1:
        return float(first.mean() >= second.mean())
    return stats.ttest_ind(first, second, equal_var=False, alternative="less").pvalue


def _print_targets(cases: Cases) -> None:
    print("Winners more than 0.5 % worse than the defaults, on the traps and the real solvers:")
    for method in sorted({method for name, method, _ in cases if name not in SMOOTH}, key=_order):
        own = {n: v for (n, m, _), v in cases.items() if m == method and n not in SMOOTH}
        worse = {name: int((values > CLOSE_CALL).sum()) for name, values in own.items()}
        where = {name: count for name, count in worse.items() if count}
        print(f"  {method}: {sum(worse.values())} of {sum(map(len, own.values()))} {where}")
    print("Against ours, before its final test (Welch, one-sided, p < 0.05):")
    for (name, method, runs), theirs in cases.items():
        ours = cases.get((name, "ours", runs))
        if ours is not None and not method.startswith("ours") and min(len(ours), len(theirs)) > 1:
            ahead, behind = _p(ours, theirs), _p(theirs, ours)
            verdict = "worse" if ahead < 0.05 else "BETTER" if behind < 0.05 else "level"
            print(
                f"  {name}, {runs}, {method}: {verdict} (p = {min(ahead, behind):.2g}; "
                f"{len(theirs)} and {len(ours)} repeats)"
            )


def _plot(cases: Cases) -> None:
    """Each winner on the scenarios that have real defaults."""
    methods = [TESTED, "ours", "irace", TRIPLE, "TPE, Wilcoxon"]
    figure = Figure(figsize=(13, 4.9), layout="constrained")
    grid = figure.subplots(2, 5, sharey=True)
    for axes, name in zip(grid.flat, [*REAL, *TRAPS], strict=True):
        for (scenario, method, _), values in cases.items():
            if scenario == name and method in methods:
                row, colour = methods.index(method), "C0" if method.startswith("ours") else "C7"
                axes.plot(values, [row] * len(values), "o", color=colour, alpha=0.45, ms=5)
                axes.plot(values.mean(), row, "|", color="black", ms=16, mew=2)
        axes.axvline(100, color="C1", lw=1)
        axes.set(title=name, ylim=(len(methods) - 0.5, -0.5))
        axes.set_yticks(range(len(methods)), methods)
    figure.supxlabel("cost on unseen instances, % of the defaults': each study, and their mean")
    PLOT.parent.mkdir(exist_ok=True)
    figure.savefig(PLOT, dpi=90)
