"""Shows which parameters matter and how, according to models of the study's runs."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from tuner.designs.tune.conclusions import TuneConclusions
from tuner.designs.tune.landscape import FEWEST_RUNS
from tuner.report.blocks import Block, Picture, Table, Text, rounded
from tuner.report.failures.groups import failure_groups
from tuner.report.output.drawing import (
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
from tuner.report.wording import listed
from tuner.space.parameter import Config, Parameter, Value, index_in
from tuner.statistics.trial_values import TrialValues

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_BARS = 30  # parameters in the chart of importance
MOST_SHOWN = 12  # parameters that get a plot of their effect
MOST_PAIRED = 6  # parameters among which the strongest interaction is looked for
STEPS = 25  # values of a parameter in the plot of its effect
PAIR_STEPS = 9  # values of each parameter in the plot of an interaction
DRAWS = 400  # from the model, for the 95 % band of an effect


def importance(conclusions: TuneConclusions) -> list[Block]:
    """Returns the parameters' importance, their effects, and their strongest interaction."""
    landscape, space = conclusions.cost_landscape, conclusions.study.space
    if not landscape.has_enough_runs or conclusions.best is None:
        return [Text(f"It takes {FEWEST_RUNS} runs or more to say which parameters matter.")]
    order = landscape.axes_by_importance
    names, shares = [space.free[axis].name for axis in order], landscape.shares[order]

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        axes.barh(range(len(names[:MOST_BARS])), shares[:MOST_BARS], color=BLUE)
        name_rows(axes, names[:MOST_BARS])
        axes.set_xlabel("% of the modelled variation")

    source = (
        "These come from models of the runs, and are rough where the search seldom went. "
        "`tuner ablate` measures the effects with runs of its own."
    )
    if landscape is not conclusions.landscape:
        source += " They leave the failed runs out."
        causes = [name for group in failure_groups(conclusions) for name in group.parameters]
        if causes := list(dict.fromkeys(causes)):
            source += f" Whether a run fails depends on {listed(causes)}: see Failures."
    caption = "How much each parameter matters over the whole space, with its interactions."
    rows = [(name, rounded(float(share))) for name, share in zip(names, shares, strict=True)]
    blocks: list[Block] = [
        Text(source),
        Picture("importance", caption, draw, rows_size(len(names[:MOST_BARS]))),
        Table("importance", "The same shares, in percent.", ["parameter", "share"], rows),
    ]
    chosen, values = conclusions.best.params, conclusions.trial_gains.values
    if not (values and values.observed and space.contains(chosen)):
        return blocks
    neighbourhood = _Neighbourhood(conclusions, chosen, values)
    active = [axis for axis in order if space.free[axis].name in chosen]
    return (
        blocks
        + neighbourhood.effects(active[:MOST_SHOWN])
        + neighbourhood.strongest_interaction(active[:MOST_PAIRED])
    )


class _Neighbourhood:
    """Plots what the model expects when one or two parameters move away from their chosen values.

    The plots show the gain over the chosen configuration. An `axis` is the index of a free
    parameter, and a position is a place along its range, from 0 to 1.
    """

    def __init__(self, conclusions: TuneConclusions, chosen: Config, values: TrialValues) -> None:
        self._space, self._chosen, self._values = conclusions.study.space, chosen, values
        self._model = conclusions.cost_landscape.model_of(values.observed)
        self._posterior = self._model.posterior
        self._centre = np.array(self._space.encode(chosen))
        self._base, whose = conclusions.trial_gains.base, "the defaults"
        if not self._base:
            self._base, whose = min(values.means.values(), key=lambda v: v or np.inf), "the best"
        self._axis_label = "gain over the chosen"
        if values.has_ratio:
            self._axis_label += f",\n% of {whose}"

    def _as_gain(self, heights: np.ndarray) -> np.ndarray:
        return self._values.gain_over(self._base, self._model.to_value(heights))

    def _positions(self, axis: int, steps: int) -> np.ndarray:
        """Returns the positions to draw: one for each value if there are few, or else `steps`."""
        parameter = self._space.free[axis]
        levels = parameter.levels(self._space.bounds(parameter, self._chosen) or (0, 0), steps)
        return (np.arange(len(levels)) + 0.5) / len(levels) if levels else np.linspace(0, 1, steps)

    def _moved(self, positions: dict[int, float]) -> Config | None:
        """Returns the chosen configuration with these axes moved, or None if that is forbidden."""
        point = np.nan_to_num(self._centre, nan=0.5)
        point[list(positions)] = list(positions.values())
        return self._space.decode(point.tolist())

    def effects(self, active: list[int]) -> list[Block]:
        """Returns a picture with a panel for the effect of each of these parameters."""

        def draw(figure: Figure) -> None:
            for axes, axis in zip(grid(figure, len(active)), active, strict=True):
                self._draw_effect(axes, axis)
            figure.supylabel(self._axis_label, fontsize=9, multialignment="center")

        caption = (
            "Each parameter's effect with the others at their chosen values, and its 95 % band. "
            "Higher is better. The dot is the chosen value."
        )
        return [Picture("effects", caption, draw, grid_size(len(active)))] if active else []

    def _draw_effect(self, axes: Any, axis: int) -> None:
        parameter = self._space.free[axis]
        moved = (self._moved({axis: at}) for at in self._positions(axis, STEPS))
        configs = [self._chosen, *filter(None, moved)]
        points = np.array(list(map(self._space.encode, configs)))
        draws = self._as_gain(self._posterior.draws(points, DRAWS, np.random.default_rng(0)))
        low, high = np.quantile(draws - draws[:, :1], [0.025, 0.975], axis=0)[:, 1:]
        means = self._as_gain(self._posterior.mean(points))
        change = means[1:] - means[0]

        values = [config[parameter.name] for config in configs]
        places = values if parameter.numeric else [index_in(parameter.values, v) for v in values]
        if parameter.numeric:
            axes.plot(places[1:], change, color=BLUE)
            axes.fill_between(places[1:], low, high, color=BLUE, alpha=0.18, lw=0)
        else:
            axes.plot(places[1:], change, "o", color=BLUE)
            axes.vlines(places[1:], low, high, color=BLUE)
            name_columns(axes, list(map(parameter.spelled, parameter.values)))
        if parameter.log:
            axes.set_xscale("log")
            plain_log_axis(axes.xaxis)
        axes.plot(places[0], 0, "o", color=ORANGE, zorder=5)
        axes.set_xlabel(_axis_name(parameter))

    def _gain_table(self, pair: tuple[int, int]) -> np.ndarray:
        """Returns the gains on a grid of two parameters, with NaN where inactive or forbidden."""
        names = [self._space.free[axis].name for axis in pair]
        rows, columns = (self._positions(axis, PAIR_STEPS) for axis in pair)
        cells = itertools.product(rows, columns)
        configs = [self._moved(dict(zip(pair, cell, strict=True))) or {} for cell in cells]
        known = [all(name in config for name in names) for config in configs]
        points = [self._centre, *map(self._space.encode, itertools.compress(configs, known))]
        gains = self._as_gain(self._posterior.mean(np.array(points)))
        table = np.full(len(configs), np.nan)
        table[known] = gains[1:] - gains[0]
        return table.reshape(len(rows), len(columns))

    def strongest_interaction(self, active: list[int]) -> list[Block]:
        """Returns a heat map of the two of these parameters that interact most, if any do."""
        free = self._space.free
        active = [
            axis for axis in active if not free[axis].part and len(free[axis].values) <= STEPS
        ]
        tables = {pair: self._gain_table(pair) for pair in itertools.combinations(active, 2)}
        pair = max(tables, key=lambda each: interaction_of(tables[each]), default=None)
        if pair is None or not interaction_of(tables[pair]):
            return []

        def draw(figure: Figure) -> None:
            axes = figure.subplots()
            image = axes.imshow(tables[pair], origin="lower", aspect="auto", cmap="viridis")
            figure.colorbar(image, label=self._axis_label)
            dot = [
                self._name_axis(*each) for each in zip((axes.yaxis, axes.xaxis), pair, strict=True)
            ]
            axes.plot(dot[1], dot[0], "o", color=ORANGE, mec="white")

        caption = (
            f"Of the parameters that matter most, {free[pair[0]].name} and {free[pair[1]].name} "
            "depend most on each other, in the model. The others are at their chosen values. The "
            "dot is the chosen pair. A blank cell is a pair that the study does not allow."
        )
        return [Picture("interaction", caption, draw, (7, 4.2))]

    def _name_axis(self, drawn: Any, axis: int) -> float:
        """Labels an axis of the heat map, and returns the chosen value's place on it."""
        parameter, positions = self._space.free[axis], self._positions(axis, PAIR_STEPS)
        bounds = self._space.bounds(parameter, self._chosen) or (0, 0)
        values = [_short(parameter.spelled(parameter.value_at(at, bounds))) for at in positions]
        drawn.set_ticks(range(len(positions)), values)
        drawn.set_label_text(_axis_name(parameter))
        return float(np.interp(self._centre[axis], positions, range(len(positions))))


def interaction_of(table: np.ndarray) -> float:
    """Returns how strongly the two parameters of a table of gains interact.

    For any two rows and two columns, it takes how much the difference between the columns changes
    from one row to the other. The result is the mean square of those changes.
    """
    across = table[:, :, None] - table[:, None, :]
    contrasts = (across[:, None] - across[None, :]).ravel()
    known = contrasts[~np.isnan(contrasts)]
    return float(np.mean(known**2)) if len(known) else 0.0


def _axis_name(parameter: Parameter) -> str:
    unit = "" if not parameter.part else ", share" if parameter.is_share else ", position"
    return label(parameter.name) + unit


def _short(value: Value) -> str:
    return f"{value:.3g}" if isinstance(value, float) else label(value, 12)
