"""A run can have several attempts, and limits of its own."""

import random
from dataclasses import replace
from pathlib import Path

from tests.helpers import study_of
from tests.simulated_pool import simulate_on
from tuner.ledger.ledger import Ledger
from tuner.runs.records import Fault, Outcome

FOLDER = Path("kept")


def study(**keys):
    instances = {"train": [0, 1, 2], "test": [3, 4, 5]}
    parameters = {"x": {"float": [0, 1], "default": 0.9}}
    return study_of(parameters, instances=instances, budget={"runs": 60}, batch=8, **keys)


def bowl(params, instance, seed):
    luck = random.Random(seed)
    return (1 + instance) * (1 + (params["x"] - 0.3) ** 2) + luck.random() / 100, 1 + luck.random()


def runs_of(conclusions):
    return conclusions.table.to_csv()


def test_a_run_whose_attempt_was_not_its_configurations_doing_is_made_again():
    run = simulate_on(1, study(), bowl, pause_after=5, folder=FOLDER).conclusions.runs[-1]
    attempt = Outcome(failure="timeout", fault=Fault("machine", "was suspended"))
    with Ledger(FOLDER) as ledger:
        before = ledger.count()
        ledger.add_outcomes([(run, attempt)], elapsed=5)
        assert ledger.count() == before
    done = simulate_on(1, study(), bowl, folder=FOLDER).conclusions
    assert done.runs[run.id].excused == (attempt,)
    assert runs_of(done) == runs_of(simulate_on(1, study(), bowl).conclusions)


def test_each_run_keeps_the_limits_that_it_ran_with():
    own = study(run={"timeout": 50})
    before = simulate_on(1, own, bowl, pause_after=5, folder=FOLDER).conclusions
    assert len(before.finished) < len(before.runs)
    own = replace(own, run=replace(own.run, timeout=70))
    runs = simulate_on(1, own, bowl, folder=FOLDER).conclusions.runs
    earlier = [run.id for run in runs if run.limits.timeout != 70]
    assert earlier == [run.id for run in before.finished]
    assert {runs[at].limits.timeout for at in earlier} == {50}
