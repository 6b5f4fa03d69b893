"""Works out the size of the final test. `tuner check` needs it, so it imports nothing heavy."""

import math

from tuner.runs.allowance import TestSize
from tuner.study.study import Study
from tuner.tuning.settings import FinalTestSettings


def usual_test_size(study: Study, settings: FinalTestSettings, runs: int) -> TestSize:
    """Returns the final test's pairs after a search of so many runs."""
    size = full_test_size(study, settings, runs)
    return within(study, size, most_test_runs(study, settings, runs) // 2)


def most_test_runs(study: Study, settings: FinalTestSettings, searched: int) -> int:
    """Returns the most runs that the final test may have, after a search of so many."""
    if study.test_runs is not None:
        return study.test_runs
    return max(settings.runs_always_allowed, searched)


def full_test_size(study: Study, settings: FinalTestSettings, runs: int) -> TestSize:
    """Returns the pairs of a test on every test instance, with equally many seeds on each."""
    pairs = max(runs // settings.budget_per_pair, settings.fewest_first_pairs)
    pairs = min(pairs, settings.most_first_pairs)
    instances = len(study.test) or min(len(study.train), pairs // fewest_seeds(study))
    if study.deterministic:
        return TestSize(instances, instances)
    first = instances * max(math.ceil(pairs / instances), fewest_seeds(study))
    affordable = max(
        runs // settings.budget_per_later_pair,
        settings.pairs_per_instance * len(study.test),
        2 * settings.fewest_first_pairs,
        (study.test_runs or 0) // 2,
    )
    most = min(settings.most_growth * first, affordable, settings.most_pairs)
    return TestSize(first, max(first, most))


def within(study: Study, size: TestSize, pairs: int) -> TestSize:
    """Returns the size cut down to at most so many pairs.

    If that leaves no room to double the first look, all the pairs go into a single look, which then
    has the whole significance level. If they are too few for every instance, a sample is tested.
    """
    if size.most <= pairs or 2 * size.first <= pairs:
        return TestSize(size.first, min(size.most, pairs))
    instances, seeds = len(study.test or study.train), fewest_seeds(study)
    step = instances if pairs >= instances * seeds else seeds  # each instance gets equally many
    first = pairs - pairs % step or pairs
    return TestSize(first, first)


def fewest_seeds(study: Study) -> int:
    """Returns the fewest seeds that a tested instance needs.

    A relative aim measures a run against the other runs on its instance, and so needs two.
    """
    return 2 if study.aim == "relative" and not study.deterministic else 1
