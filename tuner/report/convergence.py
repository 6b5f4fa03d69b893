"""How solvers close in on their result in the course of a run, and what a result looks like."""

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

POINTS = 120


def convergence(conclusions: Conclusions, groups: Mapping[str, list[Run]]) -> list[Block]:
    """A curve for each group of runs, if their solver tells its progress."""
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
    # One solver's steps are not another's seconds.
    if not traces or min(best.values()) <= 0 or ("seconds" in efforts and len(efforts) > 1):
        return []
    by_time = "seconds" in efforts
    last = max(trace[-1, int(by_time)] for own in traces.values() for _, trace in own)
    end = (study.run.seconds if by_time else study.run.evaluations) or last or 1

    def draw(figure: "Figure") -> None:
        axes, lines = figure.subplots(), []
        steps = np.geomspace(end / 1000, end, POINTS)
        for own in traces.values():
            gaps = [
                100
                * np.r_[np.nan, trace[:, 2]][
                    np.searchsorted(trace[:, int(by_time)], steps, "right")
                ]
                / best[run.instance]
                - 100
                for run, trace in own
            ]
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
    """A picture of the first of these runs that has a solution and an unchanged instance."""
    study = conclusions.study
    for run, detail in zip(runs[:20], conclusions.details(runs[:20]), strict=True):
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
            with collecting():  # the study has told them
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
