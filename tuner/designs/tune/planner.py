"""Plans a tuning study: the search, the race of the finalists, and the final test."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import astuple, replace

import numpy as np
from threadpoolctl import ThreadpoolController

from tuner.designs.common.final_test_planner import continue_test, start_test
from tuner.designs.common.pairs import Pair, paired_requests, runs_on, seed_for
from tuner.designs.tune.capping import with_caps
from tuner.designs.tune.observations import Observations
from tuner.designs.tune.race import ROUNDS, Race, defaults_are_behind
from tuner.designs.tune.rotation import InstanceRotation
from tuner.designs.tune.search import SearchPhase
from tuner.designs.tune.state import TuneState
from tuner.designs.tune.study import TuneStudy
from tuner.designs.tune.surrogate import fit_surrogate, incumbent, observed_scores, pending_points
from tuner.runs.history import History, Plan
from tuner.runs.planner import Planner, RunBudget, Wait, are_in
from tuner.runs.records import CONFIRM, TEST, Run
from tuner.runs.seeds import derive_seed
from tuner.space.parameter import Config
from tuner.tuning.surrogate.acquisition import ModelSearch
from tuner.tuning.surrogate.optuna_studies import with_random_inactive

RACE_SHARE, MOST_RACING = 0.1, 300
CLOSE_RACE_SHARE, MOST_RACING_CLOSELY = 0.25, 900  # while the defaults may still be the best
FEWEST_RACING = 8
FIRST_PAIRS = 5  # before any finalist drops out
LOCAL_SHARE = 0.15  # of the proposals, near the configuration that is best as observed
REPEAT_SHARE = 0.3  # of those, which run that configuration again
MOST_REPEATS = 10
# Unless the study is repeatable, the share of runs that must have finished:
SEARCH_IN, ROUND_IN, RACE_IN = 0.9, 0.75, 0.9


class TunePlanner(Planner[TuneState]):
    def __init__(self, study: TuneStudy) -> None:
        self.study = study
        self.observations = Observations(study)
        self.search_phase = SearchPhase(study, self.observations)
        self._threads = ThreadpoolController()

    def plan(self, history: History[TuneState], budget: RunBudget) -> Plan[TuneState] | Wait | None:
        # One thread leaves the cores to the workers, and sums in the same order every time.
        with self._threads.limit(limits=1):
            self.observations.update(history, budget.workload.running if budget.workload else ())
            rng = np.random.default_rng(derive_seed(self.study.seed, len(history.batches)))
            limits = astuple(self.study.budget)
            budget = replace(budget, runs=history.spent) if budget.urgency else budget
            plan: Plan[TuneState] | Wait | None
            if history.state.closing != limits:
                if plan := self.search(history, budget, rng):
                    if self.search_phase.is_exhaustive(budget.runs):  # so that its choice is exact
                        return plan
                    return with_caps(self.study, plan, history, self.observations)
                if not are_in(history.runs, history, budget, self.share(SEARCH_IN)):
                    return Wait()
                plan = self.start_race(history, max(budget.runs - history.spent, 0), rng)
            elif history.batches[-1].phase == TEST:
                plan = self.continue_test(history, budget)
            else:
                plan = self.continue_race(history, budget)
            if not isinstance(plan, Plan):
                return plan
            plan = with_caps(self.study, plan, history, self.observations)
            rotation, model = history.state.rotation, plan.state.model or history.state.model
            return replace(
                plan, state=replace(plan.state, rotation=rotation, model=model, closing=limits)
            )

    def share(self, usual: float) -> float:
        """A deterministic solver's choice is exact, so it needs every run."""
        return 1 if self.study.deterministic else usual

    def search(
        self, history: History[TuneState], budget: RunBudget, rng: np.random.Generator
    ) -> Plan[TuneState] | None:
        seen, model_state, best = self.observations, history.state.model, None

        def from_model() -> Iterator[np.ndarray]:
            nonlocal model_state, best
            model = self._model(history)
            if budget.workload:
                model.pending = pending_points(self.study, history, rng)
            model_state, best = model.state, incumbent(history, seen, model.fitted)
            return self._proposals(history, model, rng)

        plan = self.search_phase.batch(
            history, budget, self._racing_runs(history, budget), rng, from_model
        )
        if plan is None:
            return None
        best = best or incumbent(history, seen, observed_scores(seen))
        return replace(plan, state=replace(plan.state, model=model_state, best=best))

    def _racing_runs(self, history: History[TuneState], budget: RunBudget) -> int:
        if self.observations.total and self.observations.failed.all():
            return 0  # there is nothing to race yet
        if defaults_are_behind(self.study, history, self.observations):
            share, most = RACE_SHARE, MOST_RACING
        else:
            share, most = CLOSE_RACE_SHARE, MOST_RACING_CLOSELY
        runs, workers = budget.runs, budget.workload.workers if budget.workload else 0
        return min(max(min(int(share * runs), most), FEWEST_RACING, 2 * workers), runs // 4)

    def _proposals(
        self, history: History[TuneState], model: ModelSearch, rng: np.random.Generator
    ) -> Iterator[np.ndarray]:
        """The surrogate's proposals, and a share that goes by the runs alone."""
        best = incumbent(history, self.observations, observed_scores(self.observations, model))
        proposals = model.proposals(rng)
        if best is None:
            yield from proposals
            return
        centre = np.array(self.study.space.encode(best))
        neighbours, runs = model.neighbours(centre, rng), len(history.runs_of(best))
        while True:
            if rng.random() >= LOCAL_SHARE:
                yield next(proposals)
            elif runs < MOST_REPEATS and rng.random() < REPEAT_SHARE:
                runs += 1
                yield with_random_inactive(centre, rng)
            else:
                yield next(neighbours)

    def start_race(
        self, history: History[TuneState], runs: int, rng: np.random.Generator
    ) -> Plan[TuneState]:
        race = self._race(history)
        state = TuneState(
            history.state.best, model=race.model.state, finalists=race.finalists(runs, rng)
        )
        return self._race_round(history, state, runs)

    def continue_race(
        self, history: History[TuneState], budget: RunBudget
    ) -> Plan[TuneState] | Wait:
        state, runs = history.state, budget.runs - history.spent
        goes_on = (state.race_round or ROUNDS) < ROUNDS and len(state.finalists) > 1 and runs > 1
        pairs, share = (
            (state.pairs[: state.round_pairs], ROUND_IN) if goes_on else (state.pairs, RACE_IN)
        )
        if not self.race_is_in(history, budget, pairs, share):
            idle = budget.workload.idle if budget.workload else 0
            count = min(math.ceil(idle / len(state.finalists)), runs // len(state.finalists))
            plan = self._more_pairs(history, state, count)
            return plan if plan.requests else Wait()
        race = self._race(history)
        if goes_on:
            survivors = race.survivors(state.finalists, state.pairs)
            return self._race_round(history, replace(state, finalists=survivors), runs)
        return start_test(
            self.study, history, race.winner(state.finalists, state.pairs), budget.test
        )

    def race_is_in(
        self, history: History[TuneState], budget: RunBudget, pairs: Sequence[Pair], share: float
    ) -> bool:
        """Each finalist must have its share, or the quick ones would decide for the slow."""

        def runs_of(finalist: Config) -> list[Run]:
            own = runs_on(history, finalist)
            return [own[pair] for pair in pairs if pair in own]

        finalists = history.state.finalists
        return all(are_in(runs_of(c), history, budget, self.share(share)) for c in finalists)

    def continue_test(
        self, history: History[TuneState], budget: RunBudget
    ) -> Plan[TuneState] | Wait | None:
        return continue_test(self.study, history, budget)

    def _race_round(
        self, history: History[TuneState], state: TuneState, runs: int
    ) -> Plan[TuneState]:
        done, room = state.race_round or 0, runs // max(len(state.finalists), 1)
        count = min(max(room // (ROUNDS - done), FIRST_PAIRS * (not done), 1), room)
        state = replace(state, race_round=done + 1, round_pairs=len(state.pairs) + count)
        return self._more_pairs(history, state, count)

    def _more_pairs(
        self, history: History[TuneState], state: TuneState, count: int
    ) -> Plan[TuneState]:
        study, instances = self.study, self.instances_in_use(history)
        if study.deterministic:  # only a new instance tells anything new
            instances = InstanceRotation(len(study.train), study.seed, None).all
        places = range(len(state.pairs), len(state.pairs) + count)
        chosen = [
            instances[at % len(instances)]
            for at in places
            if at < len(instances) or not study.deterministic
        ]
        more = [
            (each, seed_for(study, CONFIRM, each, len(history.batches), at))
            for at, each in enumerate(chosen)
        ]
        state = replace(state, pairs=[*state.pairs, *more])
        return Plan(CONFIRM, paired_requests(history, state.finalists, more), state)

    def instances_in_use(self, history: History[TuneState]) -> list[int]:
        rotation = InstanceRotation(len(self.study.train), self.study.seed, history.state.rotation)
        return rotation.in_use

    def _race(self, history: History[TuneState]) -> Race:
        return Race(self.study, history, self.observations, self._model(history))

    def _model(self, history: History[TuneState]) -> ModelSearch:
        return fit_surrogate(
            self.study, self.search_phase.domain, self.observations, history.state.model
        )
