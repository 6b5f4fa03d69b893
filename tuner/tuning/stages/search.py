"""The search: tries many configurations, mostly once each, to learn where the good ones lie."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from tuner.runs.allowance import Allowance
from tuner.runs.plan import Done, Plan, Request, Wait
from tuner.runs.records import Findings, Run
from tuner.runs.serialization import from_json, to_json
from tuner.space.parameter import Config
from tuner.tuning.capping.cost_caps import with_cost_caps
from tuner.tuning.capping.time_caps import with_search_time_caps
from tuner.tuning.cheap.turns import Turn, next_turn
from tuner.tuning.evidence import Evidence
from tuner.tuning.incumbent import best_observed
from tuner.tuning.phases import SEARCH
from tuner.tuning.proposers.initial_design import InitialDesign
from tuner.tuning.proposers.proposer import Offer, Proposal, Proposer
from tuner.tuning.proposers.surrogate import SurrogateProposer
from tuner.tuning.rotation import InstanceRotation
from tuner.tuning.search_state import SearchState, last_search_state
from tuner.tuning.stages.assignment import Assignment, last_resorts
from tuner.tuning.stages.paired_runs import distinct
from tuner.tuning.stages.stage import Stage


class SearchStage(Stage[SearchState]):
    """Fills each batch from one proposer, until only the later stages' runs are left.

    Args:
        proposers: Each batch goes to the first of these that takes its turn. The last always must.
        given: Configurations that are tried first, and a few times each: the defaults and starts.
    """

    phase = SEARCH
    state_type = SearchState

    def __init__(self, proposers: Sequence[Proposer[Any]], given: Sequence[Config]) -> None:
        self.proposers, self._given = list(proposers), given
        self._cheap_proposers: list[Proposer[Any]] = [InitialDesign(), SurrogateProposer()]

    def start(self, evidence: Evidence, allowance: Allowance) -> Plan[SearchState] | Wait | Done:
        return self.step(evidence, last_search_state(evidence.history), allowance)

    def step(
        self, evidence: Evidence, state: SearchState, allowance: Allowance
    ) -> Plan[SearchState] | Wait | Done:
        # With every configuration on every instance, the choice is exact, and needs no race or cap.
        is_exhaustive = _can_try_everything(evidence, allowance.runs)
        allowance = replace(allowance, reserved=0) if is_exhaustive else allowance
        if allowance.is_finishing:
            return Done()
        if allowance.runs_left <= 0:
            # The runs in progress were priced by a guess, and may yet leave solver time over.
            share, runs = evidence.settings.race.search_finished, evidence.history.runs
            is_open = evidence.study.budget.solver_time and allowance.workload
            return (
                Wait() if is_open and not evidence.have_finished(runs, share, allowance) else Done()
            )
        if allowance.at_once <= 0:
            return Wait()
        turn = None if is_exhaustive else next_turn(evidence, allowance)
        if turn and (plan := self._cheap_batch(state, turn)):
            return plan
        # There is none if no run can end in time, or a deterministic solver has made them all.
        return self._batch(evidence, state, allowance, self.proposers, is_exhaustive) or Done()

    def _cheap_batch(self, state: SearchState, turn: Turn) -> Plan[SearchState] | None:
        """Returns a batch of a source's runs. It is searched just as the real runs are."""
        own = state.sources.get(turn.source.name, SearchState())
        plan = self._batch(turn.source, own, turn.allowance, self._cheap_proposers, False)
        if plan is None:
            return None
        state = replace(state, sources=state.sources | {turn.source.name: plan.state})
        return Plan(SEARCH, list(map(turn.as_cheap, plan.requests)), state)

    def _batch(
        self,
        evidence: Evidence,
        state: SearchState,
        allowance: Allowance,
        proposers: Sequence[Proposer[Any]],
        is_exhaustive: bool,
    ) -> Plan[SearchState] | None:
        size = batch_size(evidence, allowance)
        given = self._given_to_run(evidence, allowance, size)
        proposer = next(each for each in proposers if each.takes_turn(evidence, allowance))
        offer = proposer.propose(evidence, _state_of(proposer, state), allowance)
        study, settings = evidence.study, evidence.settings.rotation
        wide = evidence.settings.constraints
        if evidence.table.constraints and allowance.spent >= wide.wide_from * allowance.runs:
            settings = replace(settings, runs_per_instance=wide.runs_per_instance)
        rotation = InstanceRotation(study, settings, allowance.runs, state.rotation)
        if study.caps_time and not evidence.table.constraints:
            rotation.most = evidence.table.total // settings.runs_to_widen
        requests, proposed_runs = _fill_batch(evidence, allowance, rotation, size, given, offer)
        if not requests:
            return None

        states = dict(state.proposers)
        if (own := proposer.with_runs(offer.state, proposed_runs)) is not None:
            states[proposer.name] = to_json(own)
        findings = _findings(evidence, proposer.name, offer, rotation)
        if not is_exhaustive:
            requests = self._with_caps(evidence, allowance, requests)
        state = SearchState(rotation.position, proposer.name, states, state.sources)
        return Plan(SEARCH, requests, state, findings)

    def _given_to_run(self, evidence: Evidence, allowance: Allowance, size: int) -> list[Proposal]:
        """Returns the given configurations for this batch: each once at first, then a few again."""
        settings, budget = evidence.settings.search, allowance.runs
        configs = list(filter(evidence.study.space.contains, distinct(self._given)))
        counts = [len(evidence.history.runs_of(config)) for config in configs]
        if not all(counts):
            return [Proposal(each) for each, runs in zip(configs, counts, strict=True) if not runs]
        wanted = min(
            max(budget // settings.budget_per_given_run, settings.fewest_given_runs),
            settings.most_given_runs,
            int(settings.given_share * budget / max(len(configs), 1)),
        )
        missing = sorted((nth, at) for at, runs in enumerate(counts) for nth in range(runs, wanted))
        if allowance.seconds:
            taken = [_seconds_of(evidence.history.runs_of(config)) for config in configs]
            most_seconds = settings.given_time_share * allowance.seconds
            missing = [(nth, at) for nth, at in missing if taken[at] < most_seconds]
        # Only a few go in each batch, so that they are ranked among early and late runs alike.
        each, spent = settings.batch_per_given_run, allowance.spent
        most = (spent + size) // each - spent // each
        return [Proposal(configs[at]) for _, at in missing[:most]]

    def _with_caps(
        self, evidence: Evidence, allowance: Allowance, requests: list[Request]
    ) -> list[Request]:
        if evidence.study.caps_cost:
            return with_cost_caps(evidence, requests, exempt=self._given)
        if not evidence.study.caps_time:
            return requests
        return with_search_time_caps(evidence, allowance, requests)


def batch_size(evidence: Evidence, allowance: Allowance) -> int:
    size, settings = allowance.at_once, evidence.settings.search
    if allowance.workload is None:
        smallest = -(-size // settings.most_shrinking)
        size = min(size, max(allowance.runs // settings.fewest_batches, smallest))
    return min(size, allowance.runs_left)


def _seconds_of(runs: Sequence[Run]) -> float:
    return sum(run.outcome.seconds for run in runs if run.outcome)


def _can_try_everything(evidence: Evidence, budget: int) -> bool:
    """Whether a deterministic solver can run every configuration on every instance."""
    if not evidence.study.deterministic or evidence.all_configs is None:
        return False
    return len(evidence.all_configs) * len(evidence.study.train) <= budget


def _state_of(proposer: Proposer[Any], state: SearchState) -> Any:
    stored = state.proposers.get(proposer.name)
    return None if stored is None else from_json(proposer.state_type, stored)


def _fill_batch(
    evidence: Evidence,
    allowance: Allowance,
    rotation: InstanceRotation,
    size: int,
    given: list[Proposal],
    offer: Offer[Any],
) -> tuple[list[Request], list[int | None]]:
    """Returns the batch's runs, and for each proposal that was drawn the id of its run, if any."""
    proposed_runs: list[int | None] = []
    tries = evidence.settings.search.tries_per_run * size
    while True:
        batch = Assignment(evidence, allowance, rotation, size)
        batch.take(given)
        proposed_runs += batch.take(itertools.islice(offer.proposals, tries))
        if not batch.is_out_of_time:
            batch.take(last_resorts(evidence))
        # A deterministic solver may have run everything on the instances in use, but not on others.
        if batch.requests or not evidence.study.deterministic or not rotation.widen():
            return batch.requests, proposed_runs


def _findings(
    evidence: Evidence, proposer: str, offer: Offer[Any], rotation: InstanceRotation
) -> Findings:
    has_one_best = len(evidence.study.objectives) == 1
    return Findings(
        best=offer.best or (best_observed(evidence) if has_one_best else None),
        instances_in_use=len(rotation.in_use),
        surrogate=offer.surrogate or evidence.findings.surrogate,
        proposers=sorted({*evidence.findings.proposers, proposer, *offer.mixed_with}),
    )
