"""The Python API: `tuner.run`, `tuner.load`, and the `Result` that they return."""

import os
import signal
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from tuner.base.errors import InputError, StudyFailed
from tuner.base.notes import Caution, collecting, tell
from tuner.designs.registry import find_conclusions, presentation_of
from tuner.ledger.home import Home
from tuner.operations.pick import pick
from tuner.operations.read import open_study
from tuner.report.conclusions import Best, Conclusions, Member
from tuner.report.failures.text import failure_text
from tuner.report.summary import summary_html, summary_text
from tuner.runs.feasibility import Holding
from tuner.statistics.gain import Gain
from tuner.study.features.rules import as_data
from tuner.study.formats.read import Source

if TYPE_CHECKING:
    import optuna


class Result:
    """The results of a study at the moment when it was read. Printing it gives a summary.

    Get one from `tuner.run` or `tuner.load`. It does not change as the study goes on.

    Args:
        conclusions: Private. What the study's design has concluded from the ledger.

    Example:
        >>> import tuner
        >>> result = tuner.load("bowl")  # the study from the example of `tuner.run`
        >>> result.test.verdict
        'better'
        >>> list(result.best.params)
        ['x']
        >>> mean_costs = result.runs.groupby("trial")["cost"].mean()
    """

    def __init__(self, conclusions: Conclusions) -> None:
        self._conclusions = conclusions

    @property
    def name(self) -> str:
        """The name under which the study is stored."""
        return self._conclusions.study.name

    @property
    def status(self) -> str:
        """The study's state: `running`, `paused`, `finished` or `failed`."""
        return self._conclusions.status

    @property
    def folder(self) -> Path:
        """The folder that holds the study's ledger and report."""
        return self._conclusions.folder

    @property
    def best(self) -> Best | None:
        """The chosen configuration, or the best so far if the study has not finished.

        Its `params` are the values, and `trial` is its number. None if there is no result yet.
        """
        return self._stated(self._conclusions.best)

    @property
    def rejected(self) -> Best | None:
        """The search's winner, if the final test went against it, and otherwise None.

        When there is one, `best` holds the defaults.
        """
        return self._stated(self._conclusions.rejected)

    @property
    def test(self) -> Gain | None:
        """The gain of the search's winner over the defaults in the final test.

        It has a `verdict`, the gain's `mean` and `unit`, and a confidence interval from `low` to
        `high`. It is None until the study has finished, and also if the defaults themselves won the
        search.
        """
        return self._conclusions.gain

    @property
    def rule(self) -> dict[str, Any] | None:
        """The rule that gives each instance its configuration, as plain data. `pick` applies it.

        It is None unless one was found, and has beaten `best` on the test instances.
        """
        rule = self._conclusions.stated_rule
        return as_data(rule) if rule else None

    @property
    def rule_test(self) -> Gain | None:
        """The gain of a rule over `best`, in the form of `test`, or None if none was tested."""
        verdict = getattr(self._conclusions, "rule_verdict", None)
        return verdict.gain if verdict else None

    def pick(
        self, instance: str | os.PathLike[str], features: Mapping[str, Any] | None = None
    ) -> dict[str, Any]:
        """Returns the parameters for an instance: the rule's, or without one those of `best`.

        It issues a warning if the instance is far outside those that the rule has learnt from.

        Args:
            instance: Its file or its name. It need not be one of the study's.
            features: Its features. The default is to find them as the study did.

        Raises:
            InputError: The study has no result, or the features cannot be found.

        Example:
            >>> import tuner
            >>> list(tuner.load("bowl").pick("default"))
            ['x']
        """
        with collecting() as notes:
            params = pick(self._conclusions, str(instance), features)
        for note in notes:
            if isinstance(note, Caution):
                tell(note)
        return params

    @property
    def constraints(self) -> list[Holding]:
        """How `best` keeps each constraint, with the fields of the JSON, such as `keeps`."""
        return self._conclusions.holdings

    @property
    def front(self) -> list[Member]:
        """The Pareto front of a study with several objectives.

        Each member has `params`, and in `means` the mean of each objective.
        """
        return [self._conclusions.with_plain_params(member) for member in self._conclusions.front]

    @property
    def runs(self) -> pd.DataFrame:
        """A DataFrame with a row for each finished run, and the columns of `tuner export`."""
        return self._conclusions.table.copy()

    def to_optuna(self) -> "optuna.Study":
        """Returns the trials as an in-memory Optuna study, for Optuna's plots and analyses.

        A trial's value is its rank-based score, where lower is better, and not its cost.
        """
        from tuner.tracking.optuna_export import to_optuna

        return to_optuna(self._conclusions)

    def _stated(self, best: Best | None) -> Best | None:
        return self._conclusions.with_plain_params(best) if best else None

    def __repr__(self) -> str:
        return summary_text(presentation_of(self._conclusions))

    def _repr_html_(self) -> str:
        """Returns the summary as HTML, which a notebook shows."""
        return summary_html(presentation_of(self._conclusions))


def run(
    study: Source,
    *,
    name: str | None = None,
    home: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    address: str | None = None,
    progress: bool = True,
) -> Result:
    """Runs a study, or resumes the stored one of the same name, and returns its results.

    Args:
        study: The path of a study file or an irace scenario, the name of a bundled study, or a dict
            with the keys of a study file. In a dict, `python` may be the function itself.
        name: The name to store the study under. The default is the study's `name` key, or else its
            file's name without the suffix, or "study" for a dict.
        home: The folder for all results. The default is `$TUNER_HOME`, or else `tuner-results` in
            the working directory.
        workers: The most runs at a time. The default is the study's `workers` key, or else as many
            as the cores allow.
        address: The address of a Ray cluster to run on. Without it, the study uses your program's
            Ray if it has one, and otherwise starts its own.
        progress: Whether to print the study's progress.

    Raises:
        InputError: The study or an argument is wrong.
        StudyFailed: The study cannot go on. Its finished runs are kept.

    Example:
        >>> import tuner
        >>> def bowl(params, instance, seed):
        ...     return 1 + (params["x"] - 0.3) ** 2
        >>> study = {
        ...     "python": bowl,
        ...     "parameters": {"x": {"float": [0, 1], "default": 0.9}},
        ...     "budget": {"runs": 40},
        ... }
        >>> result = tuner.run(study, name="bowl", workers=1, progress=False)
        >>> round(result.best.params["x"], 1)
        0.3
    """
    from tuner.operations.driver import Driver

    if workers is not None and workers < 1:
        raise InputError(f"should be 1 or more, not {workers}", key="workers")
    place = Home.at(home)
    ending = Driver(open_study(study, place, name), place, workers, address, None, progress).drive()
    if ending.signal is not None:
        # The driver held this signal back while it saved the study. Raising it again lets it have
        # its usual effect, such as a KeyboardInterrupt.
        signal.raise_signal(ending.signal)
    if ending.conclusions.status == "failed" or ending.conclusions.metadata.error:
        raise StudyFailed(
            f"{ending.conclusions.metadata.error}\n{failure_text(ending.conclusions)}".strip()
        )
    return Result(ending.conclusions)


def load(name: str, *, home: str | os.PathLike[str] | None = None) -> Result:
    """Returns the results of a stored study, finished or not, without running anything.

    Args:
        name: The study's name, or the path of its study file or of its folder.
        home: The folder for all results. The default is `$TUNER_HOME`, or else `tuner-results` in
            the working directory.

    Raises:
        InputError: That folder has no such study.

    Example:
        >>> import tuner
        >>> tuner.load("bowl").status  # the study from the example of `tuner.run`
        'finished'
    """
    return Result(find_conclusions(Home.at(home), name))
