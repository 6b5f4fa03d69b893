"""Finds the specialists that, by the model, do best together.

As in Hydra (Xu, Hoos and Leyton-Brown 2010), each is worth only what it adds to the others. Here
they are found in one model, and not by a search each. A specialist is a point of the unit cube,
followed by an exponent for each parameter that has `scale_with`.
"""

from collections.abc import Sequence

import numpy as np

from tuner.space.parameter import Parameter
from tuner.space.rule import Power, Specialist
from tuner.tuning.selection.context_model import Context, ContextEvidence
from tuner.tuning.surrogate.acquisition import points_near
from tuner.tuning.surrogate.barrier import barrier_of
from tuner.tuning.surrogate.optuna_studies import with_random_inactive

GRID = np.linspace(0, 1, 101)  # the positions between which a scaled value's is interpolated


class Portfolio:
    """Searches the model for specialists, on a sample of the instances that it knows."""

    def __init__(self, evidence: ContextEvidence, context: Context) -> None:
        self._evidence, self._settings = evidence, evidence.settings.rule
        self._model, self.context, weights = evidence.fit(context)
        self._barrier, space, table = barrier_of(evidence), evidence.study.space, evidence.table
        used, own, counts = np.unique(table.instances, return_inverse=True, return_counts=True)
        weights = np.bincount(own, weights) / counts
        sample = np.argsort(-counts, kind="stable")[: self._settings.sampled_instances]
        self._weights = weights[sample] / (weights[sample].sum() or 1)
        self._contexts = evidence.contexts(self.context, used[sample])
        self._axes = len(space.free)
        self._scaled = [(axis, each) for axis, each in enumerate(space.free) if each.scale_with]
        sizes = [
            [evidence.study.instances[at].features.get(str(p.scale_with)) for _, p in self._scaled]
            for at in used[sample]
        ]
        logs = np.ma.masked_invalid(np.log(np.array(sizes, float)))
        self._usual = logs.mean(axis=0).filled(0)  # the logarithm of each one's feature
        self._ratios = np.exp((logs - self._usual).filled(0))

    def specialists(self, count: int) -> list[Specialist]:
        """Returns the best configuration for all instances alike, and then up to `count` others.

        The defaults come last, unless the model rules them out. Some kind of instance is often
        what they were made for, and there the model's choice may be no more than noise.
        """
        tried = self._evidence.best_tried(self._model)
        tried = np.hstack([tried, np.zeros((len(tried), len(self._scaled)))])
        single = self._improved(tried, [], is_plain=True)
        team: list[np.ndarray] = []
        for _ in range(count):
            team.append(self._improved(np.vstack([single, tried]), team))
        for at in list(range(count)) * (self._settings.sweeps if count > 1 else 0):
            team[at] = self._improved(team[at][None], team[:at] + team[at + 1 :])
        for at in reversed(range(count)):
            others = team[:at] + team[at + 1 :]
            if others and self._worth(team[at], others[0], others) < self._settings.least_gain:
                team = others
        team = [self._plainer(each, team[:at] + team[at + 1 :]) for at, each in enumerate(team)]
        found = [each for each in map(self._specialist, [single, *team]) if each]
        if any(each != found[0] for each in found) and self._may_defaults_lead(team):
            found.append(Specialist(self._evidence.study.defaults))
        return [each for at, each in enumerate(found) if each not in found[:at]]

    def _may_defaults_lead(self, team: list[np.ndarray]) -> bool:
        space, defaults = self._evidence.study.space, self._evidence.study.defaults
        if not space.contains(defaults):
            return False
        point = np.r_[space.encode(defaults), np.zeros(len(self._scaled))]
        hoped = self._scores(point[None], -self._settings.doubt)
        return bool((hoped < self._scores(np.array(team), self._settings.caution).min(0)).any())

    def expected(self, specialists: Sequence[Specialist], instances: Sequence[int]) -> np.ndarray:
        """Returns a row for each instance, with the score expected of each specialist there."""
        study, contexts = self._evidence.study, self._evidence.contexts(self.context, instances)
        features = [study.instances[at].features for at in instances]
        points = ([study.space.encode(each.on(own)) for own in features] for each in specialists)
        return np.column_stack(
            [self._model.expected(np.hstack([each, contexts])) for each in points]
        )

    def _scores(self, specialists: np.ndarray, caution: float) -> np.ndarray:
        """Returns each one's expected score on each sampled instance, plus so many deviations.

        Without caution, the best scores lie in corners of the space that no run has been to.
        """
        instances = len(self._contexts)
        points = np.repeat(specialists[:, None, : self._axes], instances, axis=1)
        for at, (axis, parameter) in enumerate(self._scaled):
            values, exponents = _values(parameter), specialists[:, [self._axes + at]]
            scaled = np.interp(points[..., axis], GRID, values) * self._ratios[:, at] ** exponents
            points[..., axis] = np.interp(scaled, values, GRID)
        flat = points.reshape(-1, self._axes)
        contexts = np.tile(self._contexts, (len(specialists), 1))
        means, deviations = self._model.posterior.marginals(np.hstack([flat, contexts]))
        scores = means + caution * deviations
        return (scores + (self._barrier.at(flat) if self._barrier else 0)).reshape(-1, instances)

    def _together(self, candidates: np.ndarray, others: list[np.ndarray]) -> np.ndarray:
        """Returns the team's mean score with each candidate, if every instance gets its best."""
        best = scores = self._scores(candidates, self._settings.caution)
        if others:
            best = np.minimum(scores, self._scores(np.array(others), self._settings.caution).min(0))
        return (best + 1e-3 * scores) @ self._weights  # the second term only breaks ties

    def _improved(
        self, starts: np.ndarray, others: list[np.ndarray], is_plain: bool = False
    ) -> np.ndarray:
        """Returns the best addition to the others that descent from the starts finds."""
        evidence, largest = self._evidence, self._settings.largest_exponent
        own, rng, pool = evidence.settings.acquisition, evidence.rng, starts
        for _ in range(self._settings.descent_rounds):
            best = pool[np.argsort(self._together(pool, others), kind="stable")[: own.elites]]
            pool = best
            for parent in best:
                count = own.candidates // 3 // len(best)
                centre = parent[None, : self._axes]
                near = points_near(evidence.domain, own, rng, centre, count, own.step_sizes)
                near = np.vstack([near, np.repeat(centre, count // 2 * bool(self._scaled), axis=0)])
                steps = rng.choice([0, 0.1, 0.4], (len(near), len(self._scaled))) * (not is_plain)
                exponents = parent[self._axes :] + steps * rng.standard_normal(steps.shape)
                pool = np.vstack([pool, np.hstack([near, exponents.clip(-largest, largest)])])
        return pool[self._together(pool, others).argmin()]

    def _plainer(self, specialist: np.ndarray, others: list[np.ndarray]) -> np.ndarray:
        """Returns the specialist without the exponents that gain next to nothing."""
        for place in range(self._axes, len(specialist)):
            plain = np.where(np.arange(len(specialist)) == place, 0, specialist)
            if self._worth(specialist, plain, others) < self._settings.least_gain:
                specialist = plain
        return specialist

    def _worth(self, one: np.ndarray, instead: np.ndarray, others: list[np.ndarray]) -> float:
        """Returns how much the team's score would lose with `instead` in place of `one`."""
        without, own = self._together(np.array([instead, one]), others)
        return float(without - own)

    def _specialist(self, found: np.ndarray) -> Specialist | None:
        point = with_random_inactive(found[: self._axes], self._evidence.rng)
        if (params := self._evidence.study.space.decode(point.tolist())) is None:
            return None
        powers = {}
        for at, (_, each) in enumerate(self._scaled):
            if (exponent := round(float(found[self._axes + at]), 2)) and params.get(each.name):
                factor = float(f"{params[each.name] / np.exp(exponent * self._usual[at]):.3g}")
                ends, is_whole = (float(each.low), float(each.high)), each.kind == "int"
                step = each.step or (None if each.digits is None else 10.0**-each.digits)
                powers[each.name] = Power(
                    str(each.scale_with), factor, exponent, *ends, step, is_whole
                )
        return Specialist(params, powers)


def _values(parameter: Parameter) -> np.ndarray:
    """Returns the parameter's value at each position of GRID, without rounding."""
    spaced = np.geomspace if parameter.log else np.linspace
    return spaced(float(parameter.low), float(parameter.high), len(GRID))
