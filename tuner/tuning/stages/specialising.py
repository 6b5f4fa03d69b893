"""The two stages that find a rule: a search that suits each instance, and a trial of its finds.

The first tries each configuration only where it is likely to do well. Its runs would mislead a
model of the mean over all instances, so no other stage learns from them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tuner.runs.allowance import Allowance
from tuner.runs.feasibility import broken, holdings
from tuner.runs.objective import loss
from tuner.runs.plan import Done, Plan, Wait
from tuner.runs.records import SPECIALISE, Run, Task
from tuner.runs.seeds import derive_seed, task_for
from tuner.runs.serialization import from_json
from tuner.space.rule import Specialist
from tuner.statistics.differences import MOST_WEIGHT, comparable, standard_lead
from tuner.statistics.failures import failures_as_worst
from tuner.tuning.capping.time_caps import with_generous_time_caps, with_search_time_caps
from tuner.tuning.cheap.trust import guided_surrogate
from tuner.tuning.evidence import Evidence
from tuner.tuning.phases import PORTFOLIO
from tuner.tuning.proposers.proposer import Proposal, proposals_at
from tuner.tuning.rotation import InstanceRotation, Position, instances_in_order
from tuner.tuning.search_state import last_search_state
from tuner.tuning.selection.context_model import Context, ContextEvidence
from tuner.tuning.selection.portfolio import Portfolio
from tuner.tuning.selection.selector import Costs, build_rule
from tuner.tuning.stages.assignment import Assignment
from tuner.tuning.stages.paired_runs import Picks, paired_requests, runs_by_task
from tuner.tuning.stages.search import batch_size
from tuner.tuning.stages.stage import Stage
from tuner.tuning.surrogate.acquisition import points_near
from tuner.tuning.surrogate.barrier import barrier_of
from tuner.tuning.surrogate.model import Surrogate
from tuner.tuning.surrogate.optuna_studies import with_random_inactive
from tuner.tuning.time_budget import affordable


@dataclass(frozen=True)
class SpecialisingState:
    rotation: Position | None = None
    context: Context = field(default_factory=Context)


@dataclass(frozen=True)
class PortfolioState:
    specialists: Sequence[Specialist] = ()
    tasks: Sequence[Task] = ()
    expected: dict[int, list[float]] = field(default_factory=dict)  # their scores, by instance


class _RuleStage:
    def __init__(self, by_instance: ContextEvidence) -> None:
        self._by_instance = by_instance

    def _has_a_chance(self, evidence: Evidence, allowance: Allowance) -> bool:
        """Whether there are runs enough and features that vary, and not every run has failed."""
        table, fewest = evidence.table, evidence.settings.rule.fewest_runs
        has_failed = table.total and table.failed.all()
        has_features = bool(self._by_instance.columns.names)
        return allowance.runs_in(1) >= fewest and has_features and not has_failed


class Specialising(_RuleStage, Stage[SpecialisingState]):
    """Takes the instances in turn, and proposes for each by Thompson sampling in its context."""

    phase = SPECIALISE
    state_type = SpecialisingState

    def reserve(self, evidence: Evidence, allowance: Allowance) -> int:
        """Keeps back less while no feature seems to matter, since a plain search then does more."""
        settings, table = evidence.settings.rule, evidence.table
        if not self._has_a_chance(evidence, allowance):
            return 0
        is_clear = table.total >= max(allowance.runs_in(settings.screened_from), 1)
        is_clear = is_clear and self._by_instance.matters(guided_surrogate(evidence), table)
        return int(
            allowance.runs_in(settings.specialising_share if is_clear else settings.doubting_share)
        )

    def start(
        self, evidence: Evidence, allowance: Allowance
    ) -> Plan[SpecialisingState] | Wait | Done:
        state = SpecialisingState(last_search_state(evidence.history).rotation)
        return self.step(evidence, state, allowance)

    def step(
        self, evidence: Evidence, state: SpecialisingState, allowance: Allowance
    ) -> Plan[SpecialisingState] | Wait | Done:
        study, own = evidence.study, self._by_instance
        is_over = allowance.runs_left <= 0 or allowance.is_finishing
        if is_over or not self._has_a_chance(evidence, allowance):
            return Done()
        if evidence.table.failed.all():  # no result is known yet
            return Done() if evidence.history.all_known else Wait()
        if allowance.at_once <= 0:
            return Wait()
        own.follow()
        model, context, _ = own.fit(state.context)
        per_instance = evidence.settings.rule.runs_per_instance
        settings = replace(evidence.settings.rotation, runs_per_instance=per_instance)
        rotation = InstanceRotation(study, settings, allowance.runs, state.rotation)
        size = batch_size(evidence, allowance)
        batch = Assignment(own, allowance, rotation, size)
        tries = range(evidence.settings.search.tries_per_run * size)
        batch.take(self._proposal(model, context, batch.next_instance()) for _ in tries)
        requests = batch.requests
        if study.caps_time and requests:
            requests = with_search_time_caps(own, allowance, requests)
        state = SpecialisingState(rotation.position, context)
        return Plan(SPECIALISE, requests, state) if requests else Done()

    def _proposal(self, model: Surrogate, context: Context, instance: int) -> Proposal | None:
        """Returns the best candidate for the instance, in one draw of their scores."""
        own = self._by_instance
        settings, rng = own.settings.acquisition, own.rng

        def there(points: np.ndarray) -> np.ndarray:
            return np.hstack(
                [points, own.contexts(context, [instance]).repeat(len(points), axis=0)]
            )

        barrier = barrier_of(own)
        tried = own.best_tried(model)
        expected = model.expected(there(tried)) + (barrier.at(tried) if barrier else 0)
        best = tried[np.argsort(expected, kind="stable")[: settings.elites]]
        count = settings.candidates // 2
        near = points_near(own.domain, settings, rng, best, count, settings.step_sizes)
        candidates = np.vstack([best, near])
        draw = model.posterior.draws(there(candidates), 1, rng, settings.boldness)
        draw += barrier.draws(candidates, 1, rng) if barrier else 0
        point = with_random_inactive(candidates[draw.argmin()], rng)
        return next(proposals_at(own.study.space, [point]))


class PortfolioTrial(_RuleStage, Stage[PortfolioState]):
    """Runs the model's specialists on the same new tasks, and builds the rule from those runs."""

    phase = PORTFOLIO
    state_type = PortfolioState

    def reserve(self, evidence: Evidence, allowance: Allowance) -> int:
        study, settings = evidence.study, evidence.settings.rule
        entrants = study.configurations + 2  # with the best single one and the defaults
        tasks = settings.most_tasks
        each = max(allowance.runs_in(settings.share_each), settings.wanted_tasks)
        tasks = min(len(study.train), tasks) if study.deterministic else tasks
        runs = int(min(min(each, tasks) * entrants, allowance.runs_in(settings.largest_share)))
        return runs if self._has_a_chance(evidence, allowance) else 0

    def start(self, evidence: Evidence, allowance: Allowance) -> Plan[PortfolioState] | Wait | Done:
        study, history, settings = evidence.study, evidence.history, evidence.settings
        if not evidence.have_finished(history.runs, settings.race.search_finished, allowance):
            return Wait()
        is_hopeless = evidence.table.failed.all() or not self._has_a_chance(evidence, allowance)
        if allowance.runs_left <= 0 or is_hopeless:
            return Done()
        last = history.batches[-1]
        searched = from_json(SpecialisingState, last.state if last.phase == SPECIALISE else {})
        self._by_instance.follow()
        portfolio = Portfolio(self._by_instance, searched.context)
        specialists = portfolio.specialists(study.configurations)
        findings = replace(
            evidence.findings, favourite=specialists[0].params if specialists else None
        )
        if len(specialists) < 2:
            return Done(replace(findings, is_one_enough=True))
        count = _affordable_tasks(evidence, allowance, specialists)
        has_spare = len(specialists) > 2 and specialists[-1] == Specialist(study.defaults)
        if has_spare and count < settings.rule.wanted_tasks:  # the defaults may be very slow
            specialists = specialists[:-1]
            count = _affordable_tasks(evidence, allowance, specialists)
        if count < settings.rule.fewest_tasks:
            return Done(findings)
        known = instances_in_order(study)[: max(count, settings.rule.predicted_instances)]
        expected = portfolio.expected(specialists, known).round(3)
        tasks = _spread_tasks(evidence, known, expected, count)
        requests = paired_requests(history, _sides(evidence, specialists), tasks)
        if study.caps_time and not study.deterministic:
            requests = with_generous_time_caps(self._by_instance, allowance, requests)
        by_instance = dict(zip(known, expected.tolist(), strict=True))
        return Plan(PORTFOLIO, requests, PortfolioState(specialists, tasks, by_instance), findings)

    def step(self, evidence: Evidence, state: PortfolioState, allowance: Allowance) -> Wait | Done:
        study, history = evidence.study, evidence.history
        found = [runs_by_task(history, side) for side in _sides(evidence, state.specialists)]
        runs = [own[task] for own in found for task in state.tasks if task in own]
        if not evidence.have_finished(runs, 1, allowance):
            return Wait()
        tasks = [
            task for task in state.tasks if all(task in own and own[task].is_over for own in found)
        ]
        if not tasks:
            return Done()
        own = self._by_instance
        instances, costs = _costs(evidence, [[each[task] for each in found] for task in tasks])
        measured = Costs(own.rows_of(instances), costs)
        expected = Costs(own.rows_of(list(state.expected)), np.array(list(state.expected.values())))
        most, settings = study.configurations, evidence.settings.rule
        rule = build_rule(
            state.specialists,
            own.columns,
            measured,
            most,
            settings,
            expected,
            derive_seed(study.seed, "trees"),
        )
        # The model's choice stands, unless these runs put another plain one clearly ahead of it.
        leads = [standard_lead(costs[:, 0] - each) for each in costs.T]
        # The race sets its finalists against the defaults anyway.
        may_lead = [not each.powers and each.params != study.defaults for each in state.specialists]
        best = max(range(len(leads)), key=lambda at: (may_lead[at], leads[at]))
        favourite = state.specialists[best if leads[best] > settings.contradiction else 0].params
        return Done(replace(evidence.findings, rule=rule, favourite=favourite))


def _affordable_tasks(
    evidence: Evidence, allowance: Allowance, specialists: Sequence[Specialist]
) -> int:
    runs = affordable(evidence, allowance, [each.params for each in specialists])
    tasks = min(runs, allowance.runs_left) // len(specialists)
    return min(tasks, evidence.settings.rule.most_tasks)


def _spread_tasks(
    evidence: Evidence, instances: Sequence[int], expected: np.ndarray, count: int
) -> list[Task]:
    """Returns tasks with new seeds, of which each specialist's own instances get their share."""
    study, batch = evidence.study, len(evidence.history.batches)
    order = np.array(instances)[np.argsort(expected.argmin(axis=1), kind="stable")].tolist()
    rounds, rest = divmod(min(count, len(order)) if study.deterministic else count, len(order))
    chosen = order * rounds + [order[int((at + 0.5) * len(order) / rest)] for at in range(rest)]
    mixed = evidence.rng.permutation(chosen).tolist()  # in case the time runs out
    return [task_for(study, PORTFOLIO, instance, batch, at) for at, instance in enumerate(mixed)]


def _sides(evidence: Evidence, specialists: Sequence[Specialist]) -> list[Picks]:
    return [Picks(each.on, evidence.study) for each in specialists]


def _costs(evidence: Evidence, rows: list[list[Run]]) -> tuple[np.ndarray, np.ndarray]:
    """Returns the instances of these tasks' runs, and each specialist's mean on each, by the aim.

    A run that fails, or breaks a constraint, costs more than any other on its instance.
    """
    study, runs = evidence.study, [run for row in rows for run in row]
    instances = np.array([run.instance for run in runs])
    values = comparable(study.aim, instances, [loss(study, run.outcome) for run in runs])
    if study.aim == "relative" and not (np.any(values < 0) and np.any(values > 0)):
        # A specialist can be dreadful on another kind. In a mean, it would dwarf the others' gaps.
        for own in (instances == each for each in np.unique(instances[~np.isnan(values)])):
            values[own] /= max(np.nanmedian(np.abs(values[own])), 1 / MOST_WEIGHT)
    is_bad = np.isnan(values) | [bool(broken(holdings(study, [run]))) for run in runs]
    values = np.nan_to_num(failures_as_worst(instances, values))
    worst = failures_as_worst(instances, np.where(is_bad, np.nan, values))
    price = evidence.settings.rule.failure_cost * (np.abs(values).mean() or 1)
    values = np.where(is_bad, np.fmax(worst, values) + price, values).reshape(len(rows), -1)
    used, place = np.unique(instances[:: values.shape[1]], return_inverse=True)
    return used, np.array([values[place == at].mean(axis=0) for at in range(len(used))])
