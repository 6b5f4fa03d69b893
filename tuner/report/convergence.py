"""Plots how a solver's best cost improves during a run, and what a solution looks like."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tuner.base.digests import digest_of
from tuner.base.errors import InputError
from tuner.base.notes import collecting
from tuner.base.plugin.catalogue import find_solver
from tuner.report.blocks import Block, Picture
from tuner.report.conclusions import Conclusions
from tuner.report.output.drawing import legend, plain_log_axis
from tuner.runs.records import Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

POINTS = 120  # on each curve
MOST_RUNS_TRIED = 20  # in looking for a solution to draw


def convergence(conclusions: Conclusions, groups: Mapping[str, list[Run]]) -> list[Block]:
    """Returns a plot with a curve for each group of runs, if their solver reports its progress.

    A run's trace has rows of evaluations, seconds and the best cost so far. There is no plot if a
    best cost is not positive, since the gaps are in percent of it.
    """
    study, efforts = conclusions.study, set[str]()
    traces: dict[str, list[tuple[Run, np.ndarray]]] = {}
    for name, runs in groups.items():
        for run, detail in zip(runs, conclusions.details(runs), strict=True):
            if detail.get("trace"):
                traces.setdefault(name, []).append((run, np.array(detail["trace"])))
                efforts.add(detail.get("effort", "seconds" if study.run.seconds else "evaluations"))
    sign = study.signs[0] if study.objectives[0] in ("cost", "area") else 1
    best: dict[int, float] = {}
    for run, trace in (pair for own in traces.values() for pair in own):
        best[run.instance] = sign * min(
            sign * best.get(run.instance, sign * np.inf), sign * trace[-1, 2]
        )
    # Curves by seconds and curves by steps cannot share an axis.
    if not traces or min(best.values()) <= 0 or ("seconds" in efforts and len(efforts) > 1):
        return []
    by_time = "seconds" in efforts
    effort_column = 1 if by_time else 0
    last = max(trace[-1, effort_column] for own in traces.values() for _, trace in own)
    end = (study.run.seconds if by_time else study.run.evaluations) or last or 1

    def gaps_at(steps: np.ndarray, run: Run, trace: np.ndarray) -> np.ndarray:
        costs = np.r_[np.nan, trace[:, 2]]  # a run has no cost before its first row
        reached = costs[np.searchsorted(trace[:, effort_column], steps, "right")]
        return 100 * reached / best[run.instance] - 100

    def draw(figure: "Figure") -> None:
        axes, lines = figure.subplots(), []
        steps = np.geomspace(end / 1000, end, POINTS)
        for own in traces.values():
            gaps = [gaps_at(steps, run, trace) for run, trace in own]
            lines += axes.plot(steps, sign * np.mean(gaps, axis=0))
        axes.set(
            xscale="log",
            xlabel=" or ".join(sorted(efforts)),
            ylabel=f"% {'above' if sign > 0 else 'below'} the best run",
        )
        axes.set_ylim(bottom=0)
        plain_log_axis(axes.xaxis)
        legend(axes, lines, list(traces), loc="center left", bbox_to_anchor=(1, 0.5))

    caption = (
        "The best cost so far within a run, as the mean gap to the best run on the same instance."
    )
    return [Picture("convergence", caption, draw)]


def solution_picture(conclusions: Conclusions, runs: list[Run]) -> list[Block]:
    """Returns a picture of the first solution among these runs that can be drawn, if there is one.

    Its family must be able to draw, and its instance's file must not have changed since the run.
    """
    study = conclusions.study
    for run, detail in zip(
        runs[:MOST_RUNS_TRIED], conclusions.details(runs[:MOST_RUNS_TRIED]), strict=True
    ):
        if "solution" not in detail or run.outcome is None:
            continue
        instance = study.instances[run.instance]
        target = study.entries[conclusions.trials[run.trial].entry].target
        family = find_solver(target.reference).family
        if (draw_solution := family.draw) is None:
            continue
        try:
            if digest_of(path := Path(str(instance.path))) != instance.digest:
                continue
            with collecting():  # drops the file's notes, which the user saw when the study began
                problem = family.read(path, dict(target.problem))
        except (OSError, InputError):
            continue

        def draw(figure: "Figure", solution: dict = detail["solution"]) -> None:
            draw_solution(problem, solution, figure)  # noqa: B023 (the loop ends here)

        caption = (
            f"A solution of {instance.name} with the chosen parameters, at cost "
            f"{run.outcome.cost:.6g}."
        )
        return [Picture("solution", caption, draw, (8, 5))]
    return []
