"""The incumbent, the finalists of the last race, and its winner."""

from collections.abc import Sequence

import numpy as np

from tuner.designs.common.pairs import Pair, runs_on
from tuner.designs.tune.observations import Observations
from tuner.designs.tune.state import TuneState
from tuner.execution.history import History, config_key
from tuner.model.acquisition import ModelSearch
from tuner.model.optuna_studies import with_random_inactive
from tuner.space.parameter import Config
from tuner.statistics.scores import trial_scores
from tuner.study.study import Study

DESCENT_ROUNDS = 12
CAUTION = 3.0  # score that the cautious finalist gives up to avoid a certain failure
DECISIVE = 2.5  # standard errors by which confirming runs must contradict the model


def incumbent(
    history: History[TuneState], observations: Observations, expected: np.ndarray
) -> Config | None:
    """The trial of the successful run that is expected to be best. `expected` is for the latest."""
    count = len(expected)
    if not count or observations.failed[-count:].all():
        return None
    expected = np.where(observations.failed[-count:], np.inf, expected)
    return history.trials[observations.trials[-count:][expected.argmin()]].params


def best_observed(history: History[TuneState], observations: Observations) -> Config | None:
    scores = trial_scores(observations.scores[:, 0], observations.trials)
    return incumbent(
        history, observations, np.array([scores[trial] for trial in observations.trials.tolist()])
    )


def choose_finalists(
    study: Study,
    history: History[TuneState],
    observations: Observations,
    model: ModelSearch,
    most: int,
    rng: np.random.Generator,
) -> list[Config]:
    """The model's optimum, then two that have run and worked, in case that is wrong or fails."""
    optimum = study.space.decode(
        with_random_inactive(model.optima(rng, DESCENT_ROUNDS)[0], rng).tolist()
    )
    failed = observations.failed[-len(model.points) :].astype(float)
    risk = np.maximum(model.posterior.mean(model.points, of=failed), 0)
    cautious = incumbent(history, observations, model.posterior.mean(model.points) + CAUTION * risk)
    ranked = [cautious, optimum, best_observed(history, observations)]
    if study.deterministic:  # luck plays no part
        ranked.reverse()
    return list({config_key(c): c for c in ranked if c is not None}.values())[:most]


def paired_rows(
    history: History[TuneState],
    observations: Observations,
    configs: Sequence[Config],
    pairs: Sequence[Pair],
) -> np.ndarray:
    """[config, pair]: each run's row in the observations, for the pairs that it still has whole."""
    row_of = {run: row for row, run in enumerate(observations.runs.tolist())}
    runs = [runs_on(history, config) for config in configs]
    whole = [(at, seed) for at, seed in pairs if all(own[at, seed].id in row_of for own in runs)]
    return np.array([[row_of[own[pair].id] for pair in whole] for own in runs], dtype=int)


def choose_winner(
    study: Study,
    history: History[TuneState],
    observations: Observations,
    model: ModelSearch,
    finalists: Sequence[Config],
    pairs: Sequence[Pair],
) -> Config | None:
    if not pairs or not finalists:
        return finalists[0] if finalists else None
    rows = paired_rows(history, observations, finalists, pairs)
    scores, failures = observations.scores[rows, 0], observations.failed[rows].sum(axis=1)
    paired = rows.shape[1]
    if paired and failures.min() == paired:
        return best_observed(history, observations)

    expected = model.posterior.mean(np.array([study.space.encode(c) for c in finalists]))
    safest = np.flatnonzero(failures == failures.min())
    winner = safest[expected[safest].argmin()]
    # The model smooths, so it can miss a difference between close configurations that runs show.
    for rival in safest:
        lead = scores[winner] - scores[rival]
        exact = study.deterministic and paired == len(study.train)
        if exact or len(lead) >= 4:
            doubt = 0 if exact else DECISIVE * lead.std(ddof=1) / np.sqrt(len(lead))
            winner = rival if lead.mean() > doubt else winner
    return finalists[winner]
