"""The stage that compares the entries after their tunings.

Each repeat is a whole experiment with seeds of its own, which all entries share. Besides the
winners it runs the defaults, and what each tuning had found at the checkpoints.
"""

import itertools
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from tuner.designs.compare.planner import DETAILED_RUNS
from tuner.designs.compare.study import CompareStudy
from tuner.designs.repeated.searches import CHECKPOINTS
from tuner.runs.allowance import Allowance, Urgency
from tuner.runs.history import History, config_key
from tuner.runs.plan import Done, Plan, Request, Wait
from tuner.runs.records import Phase, Run, Task
from tuner.runs.seeds import derive_seed, task_for
from tuner.space.parameter import Config
from tuner.tuning.evidence import Evidence
from tuner.tuning.stages.stage import Stage

COMPARE = Phase("compare", "comparison", steers=False)


@dataclass(frozen=True)
class Contender:
    """What an entry is run with, in one repeat, after a share of its tuning: 0 is its defaults."""

    entry: int
    repeat: int
    share: float
    params: Config


@dataclass(frozen=True)
class ComparingState:
    contenders: Sequence[Contender] = ()


def tasks_of(study: CompareStudy, contender: Contender) -> Iterator[tuple[int, Task]]:
    """Yields a contender's tasks, each after its replicate. A checkpoint has just the first."""
    replicates = range(1 if contender.share in CHECKPOINTS else study.replicates)
    for replicate, instance in itertools.product(replicates, study.test_ids or study.train_ids):
        yield replicate, task_for(study, COMPARE, instance, contender.repeat, replicate)


class Comparing(Stage[ComparingState]):
    """Plans whichever runs the contenders lack, so a study that has grown repeats none."""

    phase = COMPARE
    state_type = ComparingState

    def __init__(self, study: CompareStudy, tunings: Sequence[History]) -> None:
        self._study, self._tunings = study, tunings
        self._is_planned = False

    def start(self, evidence: Evidence, allowance: Allowance) -> Plan[ComparingState]:
        self._is_planned, state = True, ComparingState(self._contenders())
        return Plan(COMPARE, self._missing(evidence.history, state.contenders), state)

    def step(
        self, evidence: Evidence, state: ComparingState, allowance: Allowance
    ) -> Plan[ComparingState] | Wait | Done:
        if not self._is_planned and (
            (plan := self.start(evidence, allowance)).requests or plan.state != state
        ):
            return plan
        is_over = evidence.history.all_known or allowance.urgency == Urgency.TIME_IS_UP
        return Done() if is_over else Wait()

    def keeps_details(self, run: Run) -> bool:
        return run.id < DETAILED_RUNS

    def _contenders(self) -> list[Contender]:
        study, found = self._study, []
        tunings = {(each.search.entry, each.search.repeat): each for each in self._tunings}
        for (at, entry), repeat in itertools.product(
            enumerate(study.entries), range(study.repeats)
        ):
            for share in 1, 0, *CHECKPOINTS:
                best = _best_after(tunings[at, repeat], share) if entry.is_tuned and share else None
                found.append(Contender(at, repeat, share, best or entry.defaults))
        return found

    def _missing(self, history: History, contenders: Sequence[Contender]) -> list[Request]:
        """Returns the runs to make. The winners' come first, in case the time runs out."""
        keys = [config_key(trial.params, trial.entry) for trial in history.trials]
        planned = {(keys[run.trial], run.task) for run in history.runs}
        wanted = []
        for each in contenders:
            key = config_key(each.params, each.entry)
            for replicate, task in tasks_of(self._study, each):
                luck = random.Random(derive_seed(task.seed, "order")).random()
                order = (1, 0, *CHECKPOINTS).index(each.share), replicate, luck
                wanted.append((order, key, Request(each.params, task, each.entry)))
        requests = []
        for _, key, request in sorted(wanted, key=lambda each: each[0]):
            if (key, request.task) not in planned:
                planned.add((key, request.task))
                requests.append(request)
        return requests


def _best_after(history: History, share: float) -> Config | None:
    """Returns what a tuning took for its best, when it knew this share of its runs."""
    if share == 1:
        return history.findings.best
    starts = [batch.first_run for batch in history.batches]
    early = [each for each in history.batches if starts[each.known] <= share * len(history.runs)]
    return early[-1].findings.best if early else None
