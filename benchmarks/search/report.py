"""The tables, the tests and the plot of the search benchmark."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from benchmarks.search.scenarios import SCENARIOS, scenario

PLOT = Path("docs/images/search.png")


def _margin(values: pd.Series) -> float:
    return stats.t.ppf(0.975, len(values) - 1) * values.sem() if len(values) > 1 else np.nan


def _cell(values: pd.Series) -> str:
    if len(values) < 3:  # too few for an interval that means anything
        return ", ".join(f"{value:.2f}" for value in values)
    return f"{values.mean():.2f} ± {_margin(values):.2f}"


def report(rows: list[dict], methods: list[str]) -> None:
    table = pd.DataFrame(
        {**row, "runs": int(runs), "quality": quality}
        for row in rows
        for runs, quality in row["quality"].items()
    )
    cases = dict(list(table.groupby(["scenario", "method", "runs"])["quality"]))
    for runs in sorted(set(table["runs"])):
        print(f"\n| {runs} runs | {' | '.join(SCENARIOS)} |\n|{'---|' * (len(SCENARIOS) + 1)}")
        for method in methods:
            cells = [
                _cell(cases[n, method, runs]) if (n, method, runs) in cases else "–"
                for n in SCENARIOS
            ]
            print(f"| {method} | {' | '.join(cells)} |")

    print("\nWelch's one-sided tests, p that the first is better:")
    for name in SCENARIOS:
        for first, second in (
            (("ours", 500), ("irace", 1500)),
            (("ours, batch 64", 500), ("irace", 500)),
            (("ours, batch 64", 1500), ("irace", 1500)),
        ):
            if (name, *first) in cases and (name, *second) in cases:
                print(
                    f"  {name}: {first} against {second}: "
                    f"{_p(cases[name, *first], cases[name, *second]):.2g}"
                )
    rivals = [case for case in cases if not case[1].startswith("ours") and len(cases[case]) > 1]
    beaten = [
        c
        for c in rivals
        if (c[0], "ours", c[2]) in cases and _p(cases[c], cases[c[0], "ours", c[2]]) < 0.05
    ]
    print(f"Peers significantly better than ours at equal runs, of {len(rivals)} tests: {beaten}")
    _plot(table, methods)


def _p(first: pd.Series, second: pd.Series) -> float:
    return stats.ttest_ind(first, second, equal_var=False, alternative="less").pvalue


def _plot(table: pd.DataFrame, methods: list[str]) -> None:
    figure = Figure(figsize=(12, 7), layout="constrained")
    for axes, name in zip(figure.subplots(2, 3).flat, SCENARIOS, strict=True):
        for index, method in enumerate(methods):
            groups = table[(table["scenario"] == name) & (table["method"] == method)].groupby(
                "runs"
            )["quality"]
            means = groups.mean()
            margins = groups.apply(lambda values: _margin(values) if len(values) > 2 else np.nan)
            style = (
                {"color": "black", "lw": 2.2 - 1.2 * index}
                if index < 2
                else {"color": f"C{index - 2}", "lw": 1}
            )
            axes.errorbar(
                means.index * 1.02 ** (index - 3),
                means,
                margins,
                marker="o",
                ms=4,
                label=method,
                **style,
            )
        unit = scenario(name).unit
        axes.set(
            title=name,
            xscale="log",
            yscale="log" if "optimum" in unit else "linear",
            xlabel="runs",
            ylabel=unit,
        )
        axes.set_xticks([200, 500, 1500], ["200", "500", "1,500"])
        axes.set_xticks([], minor=True)
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside upper center", ncols=8, frameon=False
    )
    PLOT.parent.mkdir(exist_ok=True)
    figure.savefig(PLOT, dpi=90)
