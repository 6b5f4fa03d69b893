"""Reads a study's objectives, and checks that its settings are consistent with each other."""

from tuner.base.errors import unknown
from tuner.base.plugin.catalogue import find_solver
from tuner.base.units import TIMES
from tuner.base.yaml_documents import Document
from tuner.space.syntax import ExpressionError
from tuner.study.constraints import constraint_from, metrics_in
from tuner.study.formats.function import declared_signature
from tuner.study.formats.keys import StudyKeys
from tuner.study.study import Study, Target


def check_limits(study: Study, document: Document) -> None:
    """Checks that a built-in solver has a limit to stop at, and a timeout longer than that limit.

    A command must have each limit that it is passed. It also adds a note if the study sets limits
    that its Python function seems not to be told.
    """
    for index, entry in enumerate(study.entries):
        run, target = study.limits_of(entry), entry.target
        place: list[str | int] = ["entries", index, "run"] if entry.run else ["run"]
        if target.kind == "solver" and not run.given:
            raise document.error(place, "needs evaluations or seconds: {evaluations: 100000}")
        if target.kind == "solver" and run.timeout and run.seconds and run.timeout <= run.seconds:
            raise document.error([*place, "timeout"], "should be longer than run.seconds")
        if unfilled := entry.unfilled_limits(run):
            cause = f"is needed, since the command of {entry.name} uses {{{unfilled[0]}}}"
            raise document.error([*place, unfilled[0]], cause)
        if study.is_timed and run.timeout != study.run.timeout:
            cause = "should be the same for all entries, since it sets the penalty of a timeout"
            raise document.error([*place, "timeout"], cause)
        given = run.given if target.kind == "python" and "area" not in study.metrics else []
        if given and not _may_take(target, given):
            name = given[0]
            note = f"A Python function is told run.{name} only by an argument named `{name}`."
            if not target.by_name:
                note = f"This study began before functions were told run.{name}, and goes on so."
            if (note := f"{note} Only run.timeout stops it.") not in document.notes:
                document.notes.append(note)


def _may_take(function: Target, names: list[str]) -> bool:
    signature = declared_signature(function)
    return function.by_name and bool(signature and signature.parameters.keys() & names)


def read_constraints(keys: StudyKeys, document: Document) -> tuple[str, ...]:
    """Returns the texts under `constraints`, after checking that each states one."""
    for index, text in enumerate(keys.constraints):
        try:
            constraint_from(text)
        except ExpressionError as error:
            # YAML cuts an unquoted text at each comma of a list in brackets.
            hint = ". Put it in quotes" if text.count("(") != text.count(")") else ""
            raise document.error(["constraints", index], f"{error}{hint}") from None
    return tuple(dict.fromkeys(keys.constraints))


def read_objectives(
    keys: StudyKeys, study: Study, document: Document
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Returns the names of the objectives, and "minimize" or "maximize" for each.

    Where the keys give none, those that `study` already has apply.
    """
    key, names = keys.named_objectives()
    if key == "objective" and keys.objective is None:
        names = list(study.objectives)
    entries = study.entries
    for solver in (find_solver(e.target.reference) for e in entries if e.target.kind == "solver"):
        known = [*solver.metrics, TIMES[1], "area"]
        used = [(key, metrics_in(name)) for name in names if name not in known]
        used += [("constraints", constraint_from(c).condition.names) for c in study.constraints]
        for place, own in used:
            if lacking := sorted(own - {*known, *TIMES}):
                raise document.error([place], unknown("metric", lacking[0], known))
    directions: list[str] = list(keys.direction or study.directions)
    if len(directions) == 1 < len(names):
        # A single direction applies to every objective except times, which are always minimized.
        directions = ["minimize" if name in TIMES else directions[0] for name in names]
    if len(directions) != len(names):
        raise document.error(["direction"], "needs one value, or one for each objective")
    if study.cutoff and directions != ["minimize"]:
        raise document.error(["cutoff"], "needs one objective, to minimize")
    return tuple(names), tuple(directions)


def check_progress(study: Study, document: Document) -> None:
    """Checks that the study has the run limits that `{bound}` and the objective `area` need."""
    for entry in study.entries:
        if entry.takes_bound and not study.longest_run:
            cause = "uses {bound}, so give the longest that a run may take, as run.timeout"
            raise document.error(["command"], cause)
        pattern, run = entry.target.progress_pattern or "", study.limits_of(entry)
        has_horizon = run.seconds or (run.evaluations and "(?P<step>" in pattern)
        if "area" in study.metrics and pattern and not has_horizon:
            cause = "area needs run.seconds, or run.evaluations and a group named step"
            raise document.error(["progress_pattern"], cause)
