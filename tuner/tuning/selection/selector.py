"""Builds a rule from the costs of some specialists on some instances.

The trees predict every specialist's cost at once, less the instance's mean. A small tree is easier
to read, so it is used unless extremely randomised trees (Geurts and others 2006) do clearly
better. Whatever is compared here is measured on instances that the trees were not fitted to.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from sklearn.base import clone
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.tree import DecisionTreeRegressor

from tuner.space.rule import ANY_NUMBER, Rule, Specialist, Split, Tree
from tuner.tuning.selection.columns import Columns
from tuner.tuning.settings import RuleSettings

LARGEST_COST = 9999  # a leaf's costs are stored as whole numbers of up to this size


class Costs(NamedTuple):
    """Each specialist's cost on some instances."""

    rows: Sequence[int]  # each instance's place in the columns of features
    values: np.ndarray  # a row for each

    @property
    def centred(self) -> np.ndarray:
        return self.values - self.values.mean(axis=1, keepdims=True)


class _Lessons:
    """What trees learn from: the measured costs, and a model's as far as those bear them out."""

    def __init__(
        self, values: np.ndarray, measured: Costs, expected: Costs | None, say: float, folds: int
    ) -> None:
        self._measured = len(measured.rows)
        costs, rows, weights = measured.centred, list(measured.rows), [1.0] * len(measured.rows)
        if expected and say:
            there = expected.centred[[list(expected.rows).index(row) for row in rows]]
            if (slope := _slope(there, costs)) > 0:
                each = say * len(rows) / len(expected.rows)
                costs = np.vstack([costs, slope * expected.centred])
                rows, weights = [*rows, *expected.rows], weights + [each] * len(expected.rows)
        self._costs = costs * LARGEST_COST / (np.abs(costs).max() or 1)
        self.values, self._weights = values[rows], np.array(weights)
        self.weighted = self._costs * self._weights[:, None]
        instance = np.unique(rows, return_inverse=True)[1]
        self._folds = np.random.default_rng(0).permutation(instance.max() + 1)[instance] % folds

    def fitted(self, model: Any, kept: Any = slice(None), rows: Any = slice(None)) -> Any:
        """Returns a copy of the model that has learnt the costs of the `kept` specialists.

        A few huge costs would decide every split, so it also learns the costs' cube roots. They
        follow the costs in its predictions, and no pick goes by them.
        """
        costs = self._costs[rows][:, kept]
        roots = np.cbrt(costs - costs.mean(axis=1, keepdims=True))
        both = np.hstack([costs, roots * costs.std() / (roots.std() or 1)])
        return clone(model).fit(self.values[rows], both, self._weights[rows])

    def left_out(self, model: Any) -> np.ndarray:
        """Returns each row of the costs, as predicted by trees that never saw its instance."""
        predicted = np.zeros_like(self._costs)
        for is_out in (self._folds == fold for fold in np.unique(self._folds)):
            both = self.fitted(model, rows=~is_out).predict(self.values[is_out])
            predicted[is_out] = both[:, : predicted.shape[1]]
        return predicted

    def error(self, model: Any) -> float:
        """Returns how far such predictions miss the measured costs, as a share of those."""
        own = slice(self._measured)
        missed = np.abs(self.left_out(model) - self._costs)[own].sum()
        return float(missed / (np.abs(self._costs[own]).sum() or 1))


def _slope(scores: np.ndarray, costs: np.ndarray) -> float:
    """Returns the cost that a unit of the model's scores stands for, on the median instance.

    Over all instances at once, a few dreadful runs would inflate it, and the model would then
    overrule the runs wherever the specialists are close.
    """
    sizes = np.sum(scores**2, axis=1)
    slopes = np.sum(scores * costs, axis=1)[sizes > 0] / sizes[sizes > 0]
    return float(np.median(slopes)) if len(slopes) else 0


def build_rule(
    specialists: Sequence[Specialist],
    columns: Columns,
    measured: Costs,
    most: int,
    settings: RuleSettings,
    expected: Costs | None = None,
    seed: int = 0,
) -> Rule | None:
    """Returns a rule with up to `most` of the specialists, or None if one plain one does as well.

    `expected` has a model's scores, on the measured instances and maybe on more.
    """
    values = _ranks(columns.values)
    lessons = _Lessons(values, measured, expected, settings.model_weight, settings.folds)
    kept, model = list[int](), None
    if most > 1 and columns.names and len(measured.rows) > 2:
        models = [DecisionTreeRegressor(max_leaf_nodes=n, random_state=0) for n in (most, 2 * most)]
        if expected and settings.model_weight > settings.doubted_weight:
            other = _Lessons(values, measured, expected, settings.doubted_weight, settings.folds)
            if other.error(models[0]) < settings.clearly_closer * lessons.error(models[0]):
                lessons = other
        shape = {"max_leaf_nodes": settings.most_leaves, "max_features": settings.split_share}
        models.append(ExtraTreesRegressor(settings.trees, **shape, random_state=seed))
        found = [_subset(lessons.left_out(each), lessons.weighted, most) for each in models]
        if (enough := settings.enough_gain * max(gain for _, gain in found)) > 1e-6:
            at = next(at for at, (_, gain) in enumerate(found) if gain >= enough)
            kept = found[at][0]
            # A forest splits better if it learns the dropped ones too. A small tree has no room.
            dropped = [each for each in range(len(specialists)) if each not in kept]
            model = lessons.fitted(models[at], kept + dropped if models[at] is models[-1] else kept)
    chosen = [specialists[at] for at in kept]
    if model is None or len(set(picks := model.predict(values)[:, : len(kept)].argmin(axis=1))) < 2:
        best = specialists[int(lessons.weighted.mean(axis=0).argmin())]
        return _rule([best], [], columns, lessons.values) if best.powers else None
    fitted = list(getattr(model, "estimators_", [model]))
    if len(fitted) == 1:
        return _rule(chosen, fitted, columns, lessons.values)
    outline = DecisionTreeRegressor(max_leaf_nodes=2 * len(kept), random_state=0)
    outline.fit(values, LARGEST_COST * (picks[:, None] != np.arange(len(kept))))
    rule = _rule(chosen, [*fitted, outline], columns, lessons.values)
    agreement = float(np.mean(outline.predict(values).argmin(axis=1) == picks))
    return replace(rule, trees=rule.trees[:-1], outline=rule.trees[-1], agreement=agreement)


def _ranks(values: np.ndarray) -> np.ndarray:
    """Returns each column's ranks, so that neither outliers nor single precision harm a split."""
    return stats.rankdata(values, "dense", axis=0, nan_policy="omit") if values.size else values


def _subset(predicted: np.ndarray, costs: np.ndarray, most: int) -> tuple[list[int], float]:
    """Returns the specialists to choose among, and what that gains over the best single one.

    Starting from all, it drops the one that is missed least, while too many are left or none is.
    A few wrong picks could decide which that is, so what perfect picks would lose counts too.
    """

    def cost_with(kept: list[int]) -> float:
        picks = np.array(kept)[predicted[:, kept].argmin(axis=1)]
        return float(costs[np.arange(len(costs)), picks].mean())

    def loss_with(kept: list[int]) -> float:
        return cost_with(kept) + float(costs[:, kept].min(axis=1).mean())

    kept = list(range(costs.shape[1]))
    while len(kept) > 1:
        fewer = min(([at for at in kept if at != out] for out in kept), key=loss_with)
        if len(kept) <= most and cost_with(fewer) > cost_with(kept):
            break
        kept = fewer
    return kept, float(costs.mean(axis=0).min()) - cost_with(kept)


def _rule(
    specialists: list[Specialist], fitted: Sequence[Any], columns: Columns, seen: np.ndarray
) -> Rule:
    """Returns the rule with these trees of scikit-learn, which have `seen` those rows of ranks."""
    names = [power.feature for each in specialists for power in each.powers.values()]
    places = {name: at for at, name in enumerate(dict.fromkeys(names))}
    levels = [np.unique(column[~np.isnan(column)]) for column in columns.values.T]

    def converted(model: Any) -> Tree:
        nodes, tree = model.tree_, Tree()
        for at, (yes, no) in enumerate(zip(nodes.children_left, nodes.children_right, strict=True)):
            if yes < 0:
                tree.append([round(cost) for cost in nodes.value[at, : len(specialists), 0]])
                continue
            column = nodes.feature[at]
            name, label = columns.names[column]
            value = (
                _between(levels[column], seen[:, column], nodes.threshold[at])
                if label is None
                else label
            )
            place, if_missing = places.setdefault(name, len(places)), nodes.missing_go_to_left[at]
            tree.append(Split(place, value, int(yes), int(no), bool(if_missing)))
        return tree

    trees = list(map(converted, fitted))
    return Rule(specialists, {name: columns.ranges[name] for name in places}, trees)


def _between(levels: np.ndarray, seen: np.ndarray, rank: float) -> float:
    """Returns a round number that parts the `seen` ranks, which count from 1, as `rank` does.

    It lies in the widest gap that the instances between those leave.
    """
    if not (seen > rank).any():  # the split only parts the missing values from the others
        return ANY_NUMBER
    between = levels[int(seen[seen <= rank].max()) - 1 : int(seen[seen > rank].min())]
    widest = int(np.diff(between).argmax())
    low, high = between[widest : widest + 2].tolist()
    middle = (low * high) ** 0.5 if low > 0 else (low + high) / 2
    rounded = (float(f"{middle:.{digits}g}") for digits in range(2, 17))
    return next((each for each in rounded if low <= each < high), low)
