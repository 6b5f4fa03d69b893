"""Learns how well each source predicts the real runs, and lets those that do guide the surrogate.

Each source has a surrogate of its own. Its predictions are a term of the real surrogate, with a
slope that is learnt from the real runs. That is the co-kriging of Kennedy and O'Hagan (2000),
fitted one level at a time as by Le Gratiet and Garnier (2014).
"""

import functools
import math
from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy import special

from tuner.tuning.evidence import Evidence, Source
from tuner.tuning.settings import CheapSettings
from tuner.tuning.surrogate.fitting import fit_surrogate
from tuner.tuning.surrogate.kernel import Guide
from tuner.tuning.surrogate.model import Surrogate

UNGUIDED = "unguided"  # the name of the model that heeds no source


@dataclass(frozen=True)
class Trust:
    """How well a source predicts some dearer runs.

    Attributes:
        slope: How much worse such a run scores, for each unit by which the source rates it worse.
        is_dropped: Whether the source is unlikely to be of use. It is then neither run nor heeded.
    """

    slope: float
    is_dropped: bool


def guided_surrogate(evidence: Evidence) -> Surrogate:
    """Returns the surrogate of these runs, guided by those of their sources that are trusted."""
    if isinstance(evidence, Source):
        return _model_of(evidence)
    return _fit(evidence)


def unguided_surrogate(evidence: Evidence) -> Surrogate:
    """Returns the surrogate of these runs alone, which no source can mislead."""
    if UNGUIDED not in evidence.models:
        model = fit_surrogate(evidence, state=evidence.findings.log_models.get(UNGUIDED))
        evidence.note_fit(UNGUIDED, model.state)
        evidence.models[UNGUIDED] = model
    return cast(Surrogate, evidence.models[UNGUIDED])


def trusts(evidence: Evidence) -> dict[Source, Trust]:
    """Returns the trust in each source that has had enough runs to predict anything."""
    if "trusts" not in evidence.models:
        ready = filter(_is_ready, evidence.sources)
        evidence.models["trusts"] = {source: _trust(source, evidence) for source in ready}
    return cast(dict[Source, Trust], evidence.models["trusts"])


def ratings(source: Source, points: np.ndarray) -> np.ndarray:
    """Returns the score that the source expects at each point of the study's space."""
    return _model_of(source).posterior.mean(source.own_points(points))


def is_flat(source: Source) -> bool:
    """Whether many runs have shown that every configuration costs the same on an instance."""
    table = source.table
    results = set(zip(table.instances.tolist(), table.losses[:, 0].tolist(), strict=True))
    instances = len(set(table.instances.tolist()))
    return len(results) == instances <= len(table) - source.settings.cheap.fewest_runs


def _is_ready(source: Source) -> bool:
    return (~source.table.failed).sum() >= source.settings.cheap.fewest_runs


def _trust(source: Source, evidence: Evidence) -> Trust:
    """Regresses the runs' scores on the source's ratings, starting from a hopeful prior.

    The real runs are few. So a short length is first judged by the longer ones: if it cannot
    predict those, it is unlikely to predict a full run.
    """
    if is_flat(source):
        return Trust(0, is_dropped=True)
    settings = evidence.settings.cheap
    slope = settings.slope
    for longer in evidence.sources:
        if source in longer.sources and _is_ready(longer):
            slope = min(slope, trusts(longer)[source].slope)
    precision = settings.slope_error**-2
    if len(evidence.table) > 1 and not evidence.table.failed.all():
        model = unguided_surrogate(evidence)
        rated, scores = (
            v - v.mean() for v in (ratings(source, model.points), model.posterior.scores)
        )
        fitted = (precision * slope + rated @ scores) / (precision + rated @ rated)
        squares = np.sum((scores - fitted * rated) ** 2) + settings.noise_runs
        noise = squares / (len(scores) - 1 + settings.noise_runs)
        slope = precision * slope + rated @ scores / noise
        precision += rated @ rated / noise
        slope /= precision
    error = 1 / math.sqrt(precision)
    chance = special.ndtr((slope - settings.useful_slope) / error)
    return Trust(float(slope), bool(chance < settings.least_chance))


def _fit(evidence: Evidence) -> Surrogate:
    settings = evidence.settings.cheap
    heeded = [source for source, trust in trusts(evidence).items() if not trust.is_dropped]
    guides = [
        Guide(
            functools.partial(ratings, source),
            slope,
            settings.slope_error,
            None if source.kind == "earlier" else _model_of(source).kernel.hyperparameters,
        )
        for source, slope in _expected_slopes(heeded, settings).items()
    ]
    model = fit_surrogate(evidence, guides, evidence.findings.surrogate)
    for source in (each for each in heeded if each.kind != "earlier"):
        own = _model_of(source)
        best = own.points[np.argsort(own.fitted, kind="stable")[: settings.leads]]
        model.leads = np.vstack([model.leads, best])
    return model


def _expected_slopes(sources: list[Source], settings: CheapSettings) -> dict[Source, float]:
    """Returns the slope that each source is expected to have beside the others, before any run.

    The dearest source of each kind speaks for that kind. What has changed from one length to the
    next is likely to change further, as when the best population grows with the run.
    """
    dearest = {source.kind: source for source in sources}.values()
    slopes = {each: settings.slope / len(dearest) if each in dearest else 0 for each in sources}
    if len(short := [each for each in sources if each.kind == "short"]) > 1:
        slopes[short[-1]] += settings.extrapolation / len(dearest)
        slopes[short[-2]] -= settings.extrapolation / len(dearest)
    return slopes


def _model_of(source: Source) -> Surrogate:
    """Returns the source's own surrogate, which is fitted again only if it has more to go by."""
    known = [
        (each.table.total, tuple(each.table.provisional)) for each in (*source.sources, source)
    ]
    if source.model is None or source.model[0] != known:
        model = _fit(source)
        source.note_fit("surrogate", model.state)
        source.model, source.unstored_fits = (known, model), dict(source.fits)
    for name, state in source.unstored_fits.items():  # the last batch may never have been made
        source.note_fit(name, state)
    return cast(Surrogate, source.model[1])
