"""Works out the size of the final test. `tuner check` needs it, so it imports nothing heavy."""

import math

from tuner.runs.allowance import TestSize
from tuner.study.study import Study
from tuner.tuning.settings import FinalTestSettings


def usual_test_size(study: Study, settings: FinalTestSettings, runs: int) -> TestSize:
    """Returns the final test's pairs after a budget of so many runs.

    The number is rounded up so that every test instance gets equally many seeds.
    """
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
    )
    most = min(settings.most_growth * first, affordable, settings.most_pairs)
    return TestSize(first, max(first, most))


def fewest_seeds(study: Study) -> int:
    """Returns the fewest seeds that a tested instance needs.

    A relative aim measures a run against the other runs on its instance, and so needs two.
    """
    return 2 if study.aim == "relative" and not study.deterministic else 1
