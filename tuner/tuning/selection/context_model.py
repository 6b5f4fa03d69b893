"""A surrogate that also sees some of an instance's features, which are its context.

Each parameter's main effect may change along each axis of the context, as in Krause and Ong (2011).
So what all instances share is learnt from all runs, and what differs from the runs on similar ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import stats

from tuner.runs.records import SurrogateState
from tuner.tuning.evidence import Evidence, fits_under
from tuner.tuning.run_table import RunTable
from tuner.tuning.selection.columns import Columns
from tuner.tuning.settings import Settings
from tuner.tuning.surrogate.acquisition import distinct_points
from tuner.tuning.surrogate.fitting import learn_scores
from tuner.tuning.surrogate.kernel import Kernel
from tuner.tuning.surrogate.model import Surrogate

PREFIX = "by instance: "  # of the names under which its fits are stored
LEAST_NEW = 0.05  # of a column's variance: with less that the chosen ones lack, it is passed over


@dataclass(frozen=True)
class Context:
    """Which columns of the features the model sees, and how many runs there were to choose by."""

    columns: Sequence[int] = ()
    chosen_at: int = 0


@dataclass
class _Axes:
    choices: list[int]

    def snap(self, points: np.ndarray) -> np.ndarray:
        return points


class ContextKernel(Kernel):
    """A kernel whose last `contexts` axes are features.

    It has a further term for each product of a parameter's term and a feature's. Its size is the
    product of those two axes' main effects, so it needs no further hyperparameters.
    """

    def __init__(
        self, choices: Sequence[int], contexts: int, own: Settings, state: SurrogateState | None
    ) -> None:
        super().__init__(choices, own.surrogate, state.kernel if state else None)
        axes, owners = len(choices), self._effect_owner
        self._prior_mean[2 * axes - contexts : 2 * axes] = np.log(own.rule.interaction)
        ours = np.flatnonzero(owners < axes - contexts)
        theirs = np.flatnonzero(owners >= axes - contexts).reshape(contexts, own.surrogate.waves)
        pairs = np.meshgrid(ours, theirs[:, : own.rule.context_waves])
        self._one, self._other = (each.ravel() for each in pairs)

    def features(self, points: np.ndarray) -> np.ndarray:
        plain = super().features(points)
        terms = plain[:, len(self._owner) :]
        return np.hstack([plain, terms[:, self._one] * terms[:, self._other]])

    def _effect_sizes(self) -> np.ndarray:
        plain = super()._effect_sizes()
        return np.r_[plain, plain[self._one] * plain[self._other]]

    def _effect_slopes(self, by_term: np.ndarray) -> np.ndarray:
        owners = self._effect_owner
        products = by_term[len(owners) :]
        return np.bincount(
            np.r_[owners, owners[self._one], owners[self._other]], np.r_[by_term, products]
        )


class ContextEvidence(Evidence):
    """A search's runs with the specialised ones, and the training instances' features."""

    def __init__(self, real: Evidence) -> None:
        super().__init__(real.study, real.settings, real.grown_at)
        memory = real.settings.evidence.memory
        self._real, self._table = real, RunTable(real.study, memory, real.grown_at, True)

    def follow(self) -> None:
        """Takes in what the search's own evidence has now."""
        real = self._real
        self.refresh(real.history, real.running)
        own = fits_under(PREFIX, real.findings)
        self.findings, self.rng = replace(real.findings, log_models=own), real.rng

    def note_fit(self, name: str, state: SurrogateState) -> None:
        self._real.note_fit(PREFIX + name, state)

    @cached_property
    def columns(self) -> Columns:
        return Columns([each.features for each in self.study.train])

    def rows_of(self, instances: Sequence[int] | np.ndarray) -> list[int]:
        """Returns the row in `columns` of each of these training instances."""
        return [self.study.instance_places[each] for each in instances]

    @cached_property
    def _places(self) -> np.ndarray:
        """The columns, from 0 to 1: by rank, or by logarithm if a parameter follows it."""
        values = self.columns.values
        if not values.size:
            return values
        places = stats.rankdata(values, axis=0, nan_policy="omit")
        places[:, self._scales] = np.log(values[:, self._scales])
        low, high = np.nanmin(places, axis=0), np.nanmax(places, axis=0)
        return np.nan_to_num((places - low) / np.where(high > low, high - low, 1), nan=-0.25)

    @cached_property
    def _scales(self) -> list[int]:
        followed = {(each.scale_with, None) for each in self.study.space.free}
        return [at for at, name in enumerate(self.columns.names) if name in followed]

    def contexts(self, context: Context, instances: Sequence[int] | np.ndarray) -> np.ndarray:
        return self._places[self.rows_of(instances)][:, list(context.columns)]

    def fit(self, context: Context) -> tuple[Surrogate, Context, np.ndarray]:
        """Returns the model, the context that it has, and each run's weight in the study's aim."""
        table, settings = self.table, self.settings
        state = self.findings.log_models.get("surrogate") if context.chosen_at else None
        if table.total >= settings.surrogate.refit_growth * context.chosen_at:
            before, context = context, Context(self._screened(), table.total)
            state = state if list(before.columns) == context.columns else None
        count = len(context.columns)
        model = Surrogate(_Axes(self.domain.choices + [0] * count), settings.surrogate, state)
        model.kernel = ContextKernel(model.domain.choices, count, settings, state)
        points = np.hstack([table.points, self.contexts(context, table.instances)])
        _, weights = learn_scores(self, model, points)
        self.note_fit("surrogate", model.state)
        return model, context, weights

    def best_tried(self, model: Surrogate) -> np.ndarray:
        """Returns the points of the runs that the model rates best, without their contexts."""
        tried = model.points[np.argsort(model.fitted, kind="stable"), : len(self.domain.choices)]
        return distinct_points(tried)[: self.settings.acquisition.candidates // 2]

    def _screened(self) -> list[int]:
        """Returns the columns along which the parameters' effects seem to change most."""
        chosen = list(self._scales)
        if self.study.configurations == 1:
            return chosen
        plain = Surrogate(self.domain, self.settings.surrogate, self.findings.surrogate)
        learn_scores(self, plain, self.table.points)
        alike, places = self._unexplained(plain, self.table)
        for _ in range(self.settings.rule.contexts):
            signs = _signs_of_change(alike, places, chosen)
            if np.isneginf(signs).all():
                break
            chosen.append(int(signs.argmax()))
        return sorted(chosen)

    def matters(self, plain: Surrogate, table: RunTable) -> bool:
        """Whether a plain search's model and runs show that some feature changes what is best."""
        signs = _signs_of_change(*self._unexplained(plain, table), [])
        signs = signs[self._scales] if self.study.configurations == 1 else signs
        return bool(signs.max(initial=0) > self.settings.rule.clear_sign + np.log(len(signs)) / 2)

    def _unexplained(self, plain: Surrogate, table: RunTable) -> tuple[np.ndarray, np.ndarray]:
        """Returns two matrices about the latest runs that a model without features has learnt from.

        The first has for each two runs the product of their residuals and their configurations'
        likeness. The second has each run's columns.
        """
        latest = slice(-self.settings.rule.most_screened, None)
        residuals = (plain.posterior.scores - plain.posterior.fitted)[latest]
        terms = plain.kernel.features(plain.points[latest])
        alike = plain.kernel.covariance(terms, terms)
        alike += alike.mean() - alike.mean(axis=0) - alike.mean(axis=1)[:, None]
        np.fill_diagonal(alike, 0)
        places = self._places[self.rows_of(table.instances[-len(residuals) :])]
        return alike * np.outer(residuals, residuals), places


def _signs_of_change(alike: np.ndarray, places: np.ndarray, chosen: list[int]) -> np.ndarray:
    """Returns by how many standard errors the parameters' effects change along each column.

    It is a score test: the residuals, multiplied by such a column, are alike for similar
    configurations. Only what the chosen columns lack counts, and one with nothing new gets −∞.
    """
    known = np.c_[np.ones(len(places)), places[:, chosen]]
    new = places - known @ np.linalg.lstsq(known, places, rcond=None)[0]
    errors = np.sqrt(2 * np.sum(new**2 * (alike**2 @ new**2), axis=0))
    signs = np.sum(new * (alike @ new), axis=0) / np.maximum(errors, 1e-300)
    return np.where(new.var(axis=0) > LEAST_NEW * places.var(axis=0) + 1e-12, signs, -np.inf)
