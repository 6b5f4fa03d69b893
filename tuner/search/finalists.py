"""Picks the configurations to confirm, and the winner among them."""

import numpy as np

from tuner.model.acquisition import ModelSearch
from tuner.model.optuna_studies import with_random_inactive
from tuner.search.evidence import Evidence
from tuner.search.final_test import Pair, runs_on
from tuner.search.history import History, config_key
from tuner.space.parameter import Config
from tuner.statistics.scores import trial_scores
from tuner.study.study import Study

DESCENT_ROUNDS = 12
CAUTION = 3.0  # score that the cautious finalist gives up to avoid a certain failure
DECISIVE = 2.5  # standard errors by which confirming runs must contradict the model


def leader(history: History, evidence: Evidence, expected: np.ndarray) -> Config | None:
    """The trial of the successful run that is expected to be best. `expected` is for the latest."""
    count = len(expected)
    if not count or evidence.failed[-count:].all():
        return None
    expected = np.where(evidence.failed[-count:], np.inf, expected)
    return history.trials[evidence.trials[-count:][expected.argmin()]].params


def best_observed(history: History, evidence: Evidence) -> Config | None:
    scores = trial_scores(evidence.scores[:, 0], evidence.trials)
    return leader(
        history, evidence, np.array([scores[trial] for trial in evidence.trials.tolist()])
    )


def choose_finalists(
    study: Study,
    history: History,
    evidence: Evidence,
    model: ModelSearch,
    most: int,
    rng: np.random.Generator,
) -> list[Config]:
    """The model's optimum, then two that have run and worked, in case that is wrong or fails."""
    optimum = study.space.decode(
        with_random_inactive(model.optima(rng, DESCENT_ROUNDS)[0], rng).tolist()
    )
    failed = evidence.failed[-len(model.points) :].astype(float)
    risk = np.maximum(model.posterior.mean(model.points, of=failed), 0)
    cautious = leader(history, evidence, model.posterior.mean(model.points) + CAUTION * risk)
    ranked = [cautious, optimum, best_observed(history, evidence)]
    if study.deterministic:  # luck plays no part
        ranked.reverse()
    return list({config_key(c): c for c in ranked if c is not None}.values())[:most]


def paired_rows(
    history: History, evidence: Evidence, configs: list[Config], pairs: list[Pair]
) -> np.ndarray:
    """[config, pair]: each run's row in the evidence, for the pairs that it still has whole."""
    row_of = {run: row for row, run in enumerate(evidence.runs.tolist())}
    runs = [runs_on(history, config) for config in configs]
    whole = [(at, seed) for at, seed in pairs if all(own[at, seed].id in row_of for own in runs)]
    return np.array([[row_of[own[pair].id] for pair in whole] for own in runs], dtype=int)


def choose_winner(
    study: Study,
    history: History,
    evidence: Evidence,
    model: ModelSearch,
    finalists: list[Config],
    pairs: list[Pair],
) -> Config | None:
    if not pairs or not finalists:
        return finalists[0] if finalists else None
    rows = paired_rows(history, evidence, finalists, pairs)
    scores, failures = evidence.scores[rows, 0], evidence.failed[rows].sum(axis=1)
    paired = rows.shape[1]
    if paired and failures.min() == paired:
        return best_observed(history, evidence)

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
