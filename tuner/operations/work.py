"""Makes a study's runs: loads its searches, runs the study loop, and stores how that ended."""

import statistics
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from tuner.base.errors import BudgetTooSmall, MachineTrouble, StudyFailed
from tuner.base.units import format_duration
from tuner.designs.registry import design_of
from tuner.execution.loop.pacing import Pacer
from tuner.execution.loop.planning import SearchPlanning
from tuner.execution.loop.progress import Progress
from tuner.execution.loop.study_loop import StudyLoop
from tuner.execution.pool.pool import Pool
from tuner.ledger.home import FINISH
from tuner.ledger.ledger import Ledger
from tuner.ledger.metadata import RULES, Status
from tuner.report.budget_advice import budget_advice
from tuner.runs.history import History
from tuner.study.study import Study
from tuner.targets.command.advice import advice_on


def work(
    study: Study,
    ledger: Ledger,
    pacer: Pacer,
    progress: Progress,
    start_pool: Callable[[], Pool],
    should_pause: Callable[[], bool],
    planning: Executor | None = None,
) -> None:
    """Runs the study until it finishes, pauses or fails, and stores which in the ledger.

    `planning` is the executor in which the planners run. By default the loop starts a thread.
    """
    status: Status = "paused"
    error = None
    with ThreadPoolExecutor(1) as loader:
        loading = loader.submit(_load_histories, ledger.folder)
        try:
            with closing(start_pool()) as pool:
                pool.exchange(0)  # the workers start up while the planners are imported
                is_late = ledger.metadata().is_testing_late
                searches = _plannings(study, loading.result(), is_late)
                loop = StudyLoop(study, searches, ledger, pacer, pool, progress)
                status = "finished" if loop.run(should_pause, planning) else "paused"
        except MachineTrouble as trouble:
            error = str(trouble)
        except StudyFailed as failure:
            status, error = "failed", str(failure) + _advice(study, loading.result())
            if isinstance(failure, BudgetTooSmall):
                error += _larger_budget(study, loading.result(), pacer.elapsed, pool.size)
        finally:
            progress.clear()
    ended = replace(ledger.metadata(), status=status, error=error, elapsed=pacer.elapsed)
    ledger.save(replace(ended, rules=RULES))
    if status != "paused":
        (ledger.folder / FINISH).unlink(missing_ok=True)


def _load_histories(folder: Path) -> list[History]:
    """Reads the history of each search.

    It opens its own connection to the ledger, so that a thread can call it while Ray starts.
    """
    with Ledger(folder) as ledger:
        return [ledger.history(search) for search in ledger.searches()]


def _plannings(
    study: Study, histories: list[History], is_testing_late: bool
) -> list[SearchPlanning]:
    searches = []
    for history, (own, planner) in zip(
        histories, design_of(study).planners(study, histories), strict=True
    ):
        if is_testing_late:  # the search may have used up the time, so the test has no deadline
            planner.budgeting.limit_to_runs(history.spent)
        searches.append(SearchPlanning(own, history, planner))
    return searches


def _larger_budget(study: Study, histories: Sequence[History], elapsed: float, workers: int) -> str:
    """Returns the end of an error message, which names a budget that would give an answer."""
    ended = [
        run.outcome
        for history in histories
        for run in history.runs
        if run.outcome and not run.is_cheap
    ]
    if ended := [outcome for outcome in ended if not outcome.failure]:
        seconds = statistics.fmean(outcome.seconds for outcome in ended)
        wall = statistics.fmean(outcome.wall for outcome in ended)
        return f". {budget_advice(study, seconds, wall, workers, len(ended))}"
    guess = study.run.seconds or elapsed
    advice = budget_advice(study, guess, guess, workers)
    return f". {advice}, or more if a run takes over {format_duration(guess)}"


def _advice(study: Study, histories: Sequence[History]) -> str:
    """Returns advice on the first failed run if no run has succeeded, or else an empty string.

    The advice is appended to an error message, so it starts with a full stop and ends without one.
    """
    ended = [
        (history.trials[run.trial], run.outcome)
        for history in histories
        for run in history.runs
        if run.outcome
    ]
    if not ended or not all(outcome.failure for _, outcome in ended):
        return ""
    trial, outcome = ended[0]
    advice = advice_on(study.entries[trial.entry].target, outcome)
    return f".{advice[:-1]}" if advice else ""
