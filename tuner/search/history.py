"""What has been planned, and which results a design may look at."""

import hashlib
import json
from dataclasses import dataclass, field
from typing import Any

from tuner.ledger.records import TEST, Batch, Run, Trial
from tuner.space.parameter import Config


@dataclass(frozen=True)
class Request:
    params: Config
    instance: int
    seed: int
    entry: int = 0


@dataclass(frozen=True)
class Plan:
    phase: str
    requests: list[Request]
    state: dict[str, Any] = field(default_factory=dict)


def config_key(params: Config, entry: int = 0) -> str:
    return json.dumps([entry, params], sort_keys=True)


def derive_seed(*parts: object) -> int:
    """A number from 1 to 2³¹ − 1, which every language's generators accept."""
    digest = hashlib.sha256(repr(parts).encode()).digest()
    return int.from_bytes(digest[:8]) % (2**31 - 1) + 1


def run_seed(study_seed: int, phase: str, *parts: object) -> int:
    """Odd in the final test and even before it, so that the test's seeds are surely fresh."""
    half = derive_seed(study_seed, phase == TEST, *parts) // 2
    return 2 * half + 1 if phase == TEST else 2 * max(half, 1)


class History:
    """Only the first `known` batches' results may steer the next one. So timing changes nothing."""

    def __init__(self, trials: list[Trial], batches: list[Batch], runs: list[Run]) -> None:
        self.trials, self.batches, self.runs = trials, batches, runs
        self.known = batches[-1].known if batches else 0
        self.spent = sum(run.phase != TEST for run in runs)
        self._trial_ids = {config_key(trial.params, trial.entry): trial.id for trial in trials}
        self._runs_of: list[list[Run]] = [[] for _ in trials]
        for run in runs:
            self._runs_of[run.trial].append(run)

    @property
    def state(self) -> dict[str, Any]:
        return self.batches[-1].state if self.batches else {}

    @property
    def all_known(self) -> bool:
        return self.known == len(self.batches)

    def first_run_of(self, batch: int) -> int:
        return self.batches[batch].first_run if batch < len(self.batches) else len(self.runs)

    def known_runs(self, start: int = 0) -> list[Run]:
        return self.runs[start : self.first_run_of(self.known)]

    def runs_of(self, params: Config, entry: int = 0) -> list[Run]:
        trial = self._trial_ids.get(config_key(params, entry))
        return [] if trial is None else self._runs_of[trial]

    def add(self, plan: Plan) -> tuple[Batch, list[Trial], list[Run]]:
        """Returns what is new."""
        first_trial = len(self.trials)
        batch = Batch(len(self.batches), plan.phase, self.known, len(self.runs), plan.state)
        for request in plan.requests:
            key = config_key(request.params, request.entry)
            trial = self._trial_ids.setdefault(key, len(self.trials))
            if trial == len(self.trials):
                self.trials.append(Trial(trial, request.entry, request.params))
                self._runs_of.append([])
            run = Run(len(self.runs), batch.id, plan.phase, trial, request.instance, request.seed)
            self.runs.append(run)
            self._runs_of[trial].append(run)
        self.batches.append(batch)
        self.spent += len(plan.requests) * (plan.phase != TEST)
        return batch, self.trials[first_trial:], self.runs[batch.first_run :]
