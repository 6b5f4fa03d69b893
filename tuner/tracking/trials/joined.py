"""Joins the leaderboards of a study's searches, so that MLflow has them in one experiment."""

from dataclasses import replace

from tuner.report.conclusions import Conclusions
from tuner.runs.records import Trial
from tuner.statistics.trial_values import Estimate
from tuner.tracking.labels import Labeller, TrialLabel
from tuner.tracking.trials.leaderboard import ORDER_TAG, Leaderboard, TrialRun

STRIDE = 10**8  # here a trial's id is its own, plus so many times its search's
ENTRY_TAG, TUNING_TAG = "tuner.entry", "tuner.tuning"


class Joined:
    """Answers as a `Leaderboard` does. Each trial keeps its rank and gain within its own tuning."""

    def __init__(self, conclusions: Conclusions, label: Labeller) -> None:
        self.conclusions, self.study, self.chosen = conclusions, conclusions.study, None
        self._boards = [Leaderboard(conclusions, label)]
        self._boards += [Leaderboard(each, _labeller(each)) for each in conclusions.tunings]
        self.keys, self.gains = dict[str, int](), dict[int, Estimate]()
        self.unreliable: dict[int, str] = {}
        for at, board in enumerate(self._boards):
            self.keys |= {f"{at}/{key}": at * STRIDE + trial for key, trial in board.keys.items()}
            self.gains |= {at * STRIDE + trial: each for trial, each in board.gains.items()}
            self.unreliable |= {at * STRIDE + trial: why for trial, why in board.unreliable.items()}
        self.by_gain = sorted(self.gains, key=lambda trial: -self.gains[trial].mean)

    def _own(self, trial: int) -> tuple[Leaderboard, int]:
        return self._boards[trial // STRIDE], trial % STRIDE

    def place(self, trial: int) -> float:
        return Leaderboard.place(*self._own(trial)) if trial >= STRIDE else 1

    def run_count(self, trial: int) -> int:
        return Leaderboard.run_count(*self._own(trial))

    def has_failures(self, trial: int) -> bool:
        return Leaderboard.has_failures(*self._own(trial))

    def standing(self, trial: int) -> dict[str, float]:
        return Leaderboard.standing(*self._own(trial))

    def labels(self, trial: int) -> dict[str, str]:
        """The tunings' winners come first, entry by entry, and then what was judged."""
        labels = Leaderboard.labels(*self._own(trial))
        if "winner" in labels["tuner.role"]:
            labels[ORDER_TAG] = f"0 {self._entry_of(trial)} {trial // STRIDE:03}"
        elif trial < STRIDE:
            labels[ORDER_TAG] = f"0~{trial:05}"
        return labels

    def trial_run(self, trial: int) -> TrialRun:
        board, own = self._own(trial)
        run, tags = (
            board.trial_run(own),
            {"tuner.trial": str(own), ENTRY_TAG: self._entry_of(trial)},
        )
        if trial >= STRIDE:
            tags[TUNING_TAG] = board.study.name
        return replace(run, tags=run.tags | tags)

    def _entry_of(self, trial: int) -> str:
        board, own = self._own(trial)
        return board.study.entries[board.conclusions.trials[own].entry].name


Board = Leaderboard | Joined


def leaderboard_of(conclusions: Conclusions, label: Labeller) -> Board:
    return Joined(conclusions, label) if conclusions.tunings else Leaderboard(conclusions, label)


def _labeller(tuning: Conclusions) -> Labeller:
    def label(trial: Trial, chosen: bool) -> TrialLabel:
        roles = ["winner"] * chosen + ["defaults"] * (trial.params == tuning.study.defaults)
        own = TrialLabel.numbered(trial, roles)
        return replace(own, name=f"{tuning.study.name.partition('/')[2]}: {own.name}")

    return label
