"""Draws every winner on the real solvers and the traps, in benchmarks/output/search.png."""

import numpy as np
from matplotlib.figure import Figure

from benchmarks.records import OUTPUT
from benchmarks.tables.manual import load
from benchmarks.tables.search import METHODS, REAL, TRAPS, qualities

SHOWN = ("ours", "irace", "irace-triple", "tpe", "smac")


def main() -> None:
    records = load(["search/real/*", "search/traps/*"])
    figure = Figure(figsize=(13, 4.9), layout="constrained")
    grid = figure.subplots(2, 5, sharey=True)
    for axes, (name, title) in zip(grid.flat, (REAL | TRAPS).items(), strict=True):
        for row, method in enumerate(SHOWN):
            if winners := qualities(records, name, method):
                colour = "C0" if method == "ours" else "C7"
                axes.plot(winners, [row] * len(winners), "o", color=colour, alpha=0.45, ms=5)
                axes.plot(np.mean(winners), row, "|", color="black", ms=16, mew=2)
        axes.axvline(100, color="C1", lw=1)
        axes.set(title=title, ylim=(len(SHOWN) - 0.5, -0.5))
        axes.set_yticks(range(len(SHOWN)), [METHODS[method] for method in SHOWN])
    figure.supxlabel("cost on unseen instances, % of the defaults': each study, and their mean")
    OUTPUT.mkdir(exist_ok=True)
    figure.savefig(OUTPUT / "search.png", dpi=90)
    print(OUTPUT / "search.png")


if __name__ == "__main__":
    main()
