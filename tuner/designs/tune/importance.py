"""Which parameters matter and how, as the search's model sees it."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tuner.model.acquisition import ModelSearch
from tuner.model.optuna_studies import with_random_inactive
from tuner.report.blocks import Block, Picture, Table, Text, rounded
from tuner.report.conclusions import Conclusions
from tuner.report.drawing import (
    BLUE,
    ORANGE,
    grid,
    grid_size,
    label,
    name_columns,
    name_rows,
    plain_log_axis,
    rows_size,
)
from tuner.space.encoding import SpaceDomain
from tuner.space.parameter import Parameter

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FEWEST_RUNS = 20
MOST_RUNS = 2000
SAMPLES = 300
MOST_SHOWN = 12
STEPS = 25


def importance(conclusions: Conclusions) -> list[Block]:
    runs = [run for run in conclusions.finished if run.id in conclusions.scores]
    defaults = conclusions.study.defaults
    if not conclusions.study.space.contains(defaults):  # they raced, but have no point in the space
        runs = [run for run in runs if conclusions.trials[run.trial].params != defaults]
    if len(runs) < FEWEST_RUNS or conclusions.best is None:
        return [Text(f"It takes {FEWEST_RUNS} runs or more to say which parameters matter.")]
    runs = runs[:: len(runs) // MOST_RUNS + 1]
    space = conclusions.study.space
    domain = SpaceDomain(space)
    points = np.array([space.encode(conclusions.trials[run.trial].params) for run in runs])
    scores = np.array([conclusions.scores[run.id] for run in runs])
    model = ModelSearch(domain)
    for _ in range(2):  # one fit stops short of the best settings
        model = ModelSearch(domain, replace(model.state, fitted_at=0))
        model.learn(points, scores, [run.instance for run in runs], len(runs))

    shares = _shares(model, domain)
    order = np.argsort(-shares, kind="stable")
    names = [space.free[axis].name for axis in order]
    chosen = conclusions.best.params if space.contains(conclusions.best.params) else {}
    active = [axis for axis in order if space.free[axis].name in chosen][:MOST_SHOWN]

    def draw_shares(figure: "Figure") -> None:
        axes = figure.subplots()
        axes.barh(range(len(names[:30])), shares[order][:30], color=BLUE)
        name_rows(axes, names[:30])
        axes.set_xlabel("% of the modelled variation in score")

    def draw_effects(figure: "Figure") -> None:
        for axes, axis in zip(grid(figure, len(active)), active, strict=True):
            _draw_effect(axes, conclusions, model, domain, axis)
        figure.supylabel("score, less the chosen value's", fontsize=9)

    blocks: list[Block] = [
        Text(
            "These come from a model fitted to the runs' scores. A score is a run's rank among "
            "the runs on its instance, on a normal scale; lower is better. `tuner ablate` "
            "measures the effects with runs of its own."
        ),
        Picture(
            "importance",
            "How much each parameter moves the score over the whole space, with its interactions.",
            draw_shares,
            rows_size(len(names[:30])),
        ),
    ]
    if active:
        caption = (
            "Each parameter's effect with the others at their chosen values, and its 95 % band. "
            "The dot is the chosen value."
        )
        blocks.append(Picture("effects", caption, draw_effects, grid_size(len(active))))
    return [
        *blocks,
        Table(
            "importance",
            "The same shares, in percent.",
            ["parameter", "share"],
            [(n, rounded(float(s))) for n, s in zip(names, shares[order], strict=True)],
        ),
    ]


def _shares(model: ModelSearch, domain: SpaceDomain) -> np.ndarray:
    """Total effects by Jansen's estimator: how much redrawing one parameter changes the mean."""
    rng, axes = np.random.default_rng(0), len(domain.choices)
    base = with_random_inactive(domain.snap(rng.random((SAMPLES * 10 // max(axes, 10), axes))), rng)
    base = base if len(base) > 10 else with_random_inactive(model.points[:SAMPLES], rng)
    before, totals = model.posterior.mean(domain.snap(base, keep=True)), np.zeros(axes)
    for axis in range(axes):
        moved = base.copy()
        moved[:, axis] = rng.random(len(base))
        snapped = domain.snap(moved, keep=True)
        allowed = ~np.isnan(snapped).all(axis=1)
        totals[axis] = np.sum((model.posterior.mean(snapped) - before)[allowed] ** 2)
    return 100 * totals / (totals.sum() or 1)


def _draw_effect(
    axes: Any, conclusions: Conclusions, model: ModelSearch, domain: SpaceDomain, axis: int
) -> None:
    assert conclusions.best is not None
    space, chosen = conclusions.study.space, conclusions.best.params
    parameter: Parameter = space.free[axis]
    centre = np.array(space.encode(chosen))
    count = len(parameter.values)
    points = np.tile(np.nan_to_num(centre, nan=0.5), (count or STEPS, 1))
    points[:, axis] = (np.arange(count) + 0.5) / count if count else np.linspace(0, 1, STEPS)
    configs = [config for config in map(space.decode, points.tolist()) if config is not None] or [
        chosen
    ]
    mean, covariance = model.posterior.joint(np.array([centre, *map(space.encode, configs)]))
    change = mean[1:] - mean[0]
    margin = 1.96 * np.sqrt(
        np.maximum(covariance.diagonal()[1:] + covariance[0, 0] - 2 * covariance[0, 1:], 0)
    )

    values = [config[parameter.name] for config in [chosen, *configs]]
    places = [parameter.values.index(value) for value in values] if count else values
    if count:
        axes.errorbar(places[1:], change, margin, fmt="o", color=BLUE, capsize=3)
        name_columns(axes, list(map(parameter.spelled, parameter.values)))
    else:
        axes.plot(places[1:], change, color=BLUE)
        axes.fill_between(
            places[1:], change - margin, change + margin, color=BLUE, alpha=0.18, lw=0
        )
    if parameter.log:
        axes.set_xscale("log")
        plain_log_axis(axes.xaxis)
    axes.plot(places[0], 0, "o", color=ORANGE, zorder=5)
    unit = "" if not parameter.part else ", share" if parameter.is_share else ", position"
    axes.set_xlabel(label(parameter.name) + unit)
