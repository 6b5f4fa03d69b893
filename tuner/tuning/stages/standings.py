"""Judges a race: who is ahead, who drops out, and who has won."""

import math
from collections.abc import Sequence

import numpy as np

from tuner.runs.feasibility import breaches_by_trial, broken, holdings, remoteness
from tuner.runs.objective import loss
from tuner.runs.records import Run, Task
from tuner.space.parameter import Config
from tuner.statistics.differences import Pairs, comparable, standard_lead
from tuner.tuning.evidence import Evidence
from tuner.tuning.incumbent import best_by, best_observed
from tuner.tuning.stages.paired_runs import distinct, runs_by_task
from tuner.tuning.surrogate.fitting import expected_score
from tuner.tuning.surrogate.model import Surrogate
from tuner.tuning.surrogate.run_times import run_times

SAFE = (0,)  # the doubt about a configuration that keeps the constraints


class Standings:
    """Compares finalists by their runs on the race's tasks, and by the surrogate."""

    def __init__(self, evidence: Evidence, model: Surrogate, tasks: Sequence[Task]) -> None:
        self._evidence, self._model, self._tasks = evidence, model, tasks
        self._study, self._settings = evidence.study, evidence.settings.race
        self._crashes = evidence.crashes()

    def lead(self, one: Config, other: Config) -> float:
        """Returns by how many standard errors `one` is ahead, on the tasks that both have run."""
        study, own, theirs = self._study, self._losses(one), self._losses(other)
        # A deterministic solver's runs in the search hold no luck, so they count too.
        usable = own if study.deterministic else self._tasks
        tasks = [task for task in usable if task in own and task in theirs]
        new, base = (np.array([losses[task] for task in tasks]) for losses in (own, theirs))
        both = np.isfinite(new) & np.isfinite(base)
        instances = np.array([task.instance for task in tasks], int)
        differences = Pairs.of(study.aim, instances[both], new[both], base[both]).differences()
        usual = np.sqrt(np.mean(differences**2)) if differences.any() else 1
        failures = np.isinf(base).astype(float) - np.isinf(new)
        differences = np.r_[differences, self._settings.failure_weight * usual * failures]
        if not differences.any():
            return 0.0
        if study.deterministic and len(tasks) == len(study.train):  # nothing is left to chance
            return float(np.sign(differences.sum()) * self._settings.clear_loss * 2)
        return standard_lead(differences)

    def order(self, finalists: Sequence[Config]) -> list[Config]:
        """Returns the finalists best first: in the surrogate's order, unless runs contradict it.

        Those that may break a constraint come later, and those that always fail somewhere last.
        """
        space, needed = self._study.space, self._settings.contradiction
        left = sorted(finalists, key=lambda config: expected_score(self._model, space, config))
        left.sort(key=lambda config: config != self._evidence.findings.favourite)
        order = []
        while left:
            first = left[0]
            for rival in left[1:]:
                if self.lead(rival, first) > needed or self._never_works(first):
                    first = rival
            order.append(first)
            left.remove(first)
        return sorted(order, key=lambda each: (self._fails_somewhere(each), self._doubt(each)))

    def _doubt(self, config: Config) -> tuple[float, ...]:
        """Returns a key that sorts configurations by the doubt that they keep the constraints.

        First come those of which both their runs and the model say so, then those of which only
        their runs do, and then the rest by how far off they are.
        """
        if (barrier := self._model.barrier) is None:
            return SAFE
        study = self._study
        runs = self._evidence.history.runs_of(config)
        found = holdings(study, self._known(runs))
        if broken(found):
            return 2, *remoteness(found)
        met = {run.instance for run in runs if run.outcome and not run.was_capped}
        is_exact = study.deterministic and len(met) == len(study.train) and not study.test
        if is_exact or not study.space.contains(config):
            return SAFE
        height = barrier.at(np.array([study.space.encode(config)]))[0]
        return (1, not found, height) if height else SAFE

    def survivors(self, finalists: Sequence[Config]) -> list[Config]:
        """Returns the better half, without clear losers. The defaults stay until they are one."""
        order, defaults = self.order(finalists), self._study.defaults
        if self._model.barrier:  # the leader may yet break a constraint, so a slower one must stay
            kept = [each for each in order if self._doubt(each) < (2,)]
            kept = self._with_a_safe_one(kept)
            return kept if len(kept) > 1 else order[:2]
        close = [each for each in order if self.lead(order[0], each) < self._settings.clear_loss]
        kept = [each for each in close if each != defaults][: max(math.ceil(len(order) / 2), 2)]
        kept += [each for each in close if each == defaults]
        return kept if len(kept) > 1 else order[:2]

    def _with_a_safe_one(self, finalists: Sequence[Config]) -> list[Config]:
        """Adds the model's present best, if the race has moved the edge of a constraint."""
        evidence, model = self._evidence, self._model
        if model.barrier is None:
            return list(finalists)
        breaking = breaches_by_trial(self._study, self._known(evidence.history.runs))
        is_out = np.isin(evidence.table.trials[-len(model.points) :], list(breaking))
        best = best_by(evidence, np.where(is_out, np.inf, model.fitted))
        rivals = [each for each in finalists if each != self._study.defaults]
        if best is None or any(self._doubt(each) <= self._doubt(best) for each in rivals):
            return list(finalists)
        return distinct([*finalists, best])

    def _known(self, runs: Sequence[Run]) -> list[Run]:
        """Returns those of the runs that may steer, and whose results are known."""
        history = self._evidence.history
        unknown = {run.id for run in history.unknown_runs}
        return [
            run
            for run in runs
            if run.id not in unknown and history.is_own(run) and run.phase.steers
        ]

    def winner(self, finalists: Sequence[Config]) -> tuple[Config | None, float | None]:
        """Returns the winner, and its lead over the defaults unless that is beyond doubt.

        The final test is the guard against a bad winner. So the defaults win here only if they are
        clearly ahead of all others, or at all ahead if there is to be no test.
        """
        defaults = self._study.defaults
        finalists = self._with_a_safe_one(finalists)
        order = [each for each in self.order(finalists) if not self._never_works(each)]
        order = [each for each in order if not self._fails_somewhere(each)] or order
        if not order:
            return best_observed(self._evidence), None
        order = [each for each in order if self._doubt(each) == self._doubt(order[0])]
        if defaults not in order:
            return order[0], None
        is_tested = self._study.test_runs != 0 and not self._study.deterministic
        has_led = defaults_are_behind(self._evidence)  # then an accident or two must not undo that
        lag = self._settings.contradiction if has_led else self._settings.most_lag
        needed = -lag if is_tested else 0
        for each in (each for each in order if each != defaults):
            if self._have_met(each, defaults):
                if (lead := self.lead(each, defaults)) > needed:
                    return each, None if has_led else lead
            elif (lead := self._expected_lead(each) - self._settings.model_doubt) > needed:
                return each, lead
        return defaults, None

    def _have_met(self, one: Config, other: Config) -> bool:
        common = self._losses(one).keys() & self._losses(other).keys()
        return bool(common) if self._study.deterministic else len(common & set(self._tasks)) > 1

    def _expected_lead(self, config: Config) -> float:
        """Returns by how many standard deviations the surrogate expects it to beat the defaults.

        The surrogate smooths over a sharp optimum. So if the two sides' own runs clearly say
        otherwise, their lead is returned.
        """
        space, history, scores = (
            self._study.space,
            self._evidence.history,
            self._model.posterior.scores,
        )
        trials = self._evidence.table.trials[-len(scores) :]
        base, own = (
            scores[np.isin(trials, [run.trial for run in history.runs_of(each)])]
            for each in (self._study.defaults, config)
        )
        if len(base) and len(own):
            error = math.sqrt(self._model.kernel.noise * (1 / len(base) + 1 / len(own)))
            if (lead := float(base.mean() - own.mean()) / error) < -self._settings.contradiction:
                return lead
        points = space.encode(config), space.encode(self._study.defaults)
        own_score, base_score = self._model.expected(np.array(points))
        return float(base_score - own_score) / self._model.posterior.lead(*points)[1]

    def _losses(self, config: Config) -> dict[Task, float]:
        """Returns the losses of its finished runs.

        Where time is the objective, a run that is slow or was stopped has already shown its worth.
        """
        study, so_far = self._study, self._evidence.table.provisional
        return {
            task: loss(study, run.outcome) if run.is_over else so_far[run.id]
            for task, run in runs_by_task(self._evidence.history, config).items()
            if run.outcome or (study.is_timed and (run.left_out or run.id in so_far))
        }

    def _fails_somewhere(self, config: Config) -> bool:
        return self._crashes.fails_somewhere(self._evidence.history.runs_of(config))

    def _never_works(self, config: Config) -> bool:
        runs = self._evidence.history.runs_of(config)
        return all(math.isinf(loss(self._study, run.outcome)) for run in runs)


def defaults_are_behind(evidence: Evidence) -> bool:
    """Whether the search's latest runs rank clearly above the defaults', and lead in the aim."""
    table, settings = evidence.table, evidence.settings.race
    runs = evidence.history.runs_of(evidence.study.defaults)
    own = table.trials == (runs[0].trial if runs else -1)
    latest = ~own & ~table.breaks & (np.arange(len(own)) >= settings.latest_from * len(own))
    if not own.any() or latest.sum() < settings.fewest_latest:
        return False
    if evidence.study.caps_time and (times := run_times(evidence, "objective")):
        # Very slow defaults get a single run, which is too few for the test below.
        usual = np.median(times.logs.fitted[latest[times.logs.rows]])
        if times.above([evidence.study.defaults])[0] - usual > math.log(settings.hopeless):
            return True
    if own.sum() < 2:
        return False
    scores = table.scores[:, 0]
    error = scores[latest].std() * math.sqrt(1 / own.sum() + 1 / latest.sum())
    if scores[own].mean() - scores[latest].mean() <= settings.clear_loss * error:
        return False
    values = comparable(evidence.study.aim, table.instances, table.losses[:, 0])
    own, latest = own & ~table.failed, latest & ~table.failed
    if not own.any() or not latest.any():
        return True
    # Each run of the defaults is set against the mean of the latest runs on its instance.
    gaps = [
        value - values[there].mean()
        for value, instance in zip(values[own], table.instances[own], strict=True)
        if (there := latest & (table.instances == instance)).any()
    ]
    return sum(gaps) >= 0
