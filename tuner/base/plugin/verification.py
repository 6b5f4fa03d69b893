"""Checks a solution file against an instance file, and against the cost that it claims."""

import contextlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tuner.base.documents import errors_in, is_json, read_json, validate
from tuner.base.errors import InputError
from tuner.base.notes import collecting
from tuner.base.plugin.catalogue import family_of, find_family, solver_names
from tuner.base.plugin.family import Family, Params, Verdict
from tuner.base.plugin.parameters import Choice
from tuner.base.text import read_text


@dataclass(frozen=True)
class Claim:
    """A solution as a file gives it, with the cost that the file claims for it.

    Attributes:
        solution: The solution, not yet validated.
        cost: The claimed cost, or None if the file states none.
        tolerance: How far the true cost may be from the claimed one, which may be rounded.
        solver: The solver that the file names, if it is installed.
        options: The problem options that the file states, as `tuner solve --json` writes them.
        is_published: Whether the file is in a text layout from the literature, and not JSON. Such a
            file may state its cost multiplied by a power of ten without saying so.
    """

    solution: Any
    cost: float | None
    tolerance: float = 0.0
    solver: str | None = None
    options: Params = field(default_factory=dict)
    is_published: bool = False

    def matches(self, verdict: Verdict) -> bool:
        """Returns whether the checker's cost agrees with the claim, or either cost is missing."""
        if self.cost is None or verdict.cost is None:
            return True
        return math.isclose(self.cost, verdict.cost, rel_tol=1e-9, abs_tol=self.tolerance + 1e-6)

    def scale(self, verdict: Verdict) -> float | None:
        """Returns the power of ten by which a published file has multiplied the true cost.

        The result is None if no power other than 1 explains the claimed cost, or if that cost has
        too few digits to tell.
        """
        if not (self.is_published and self.cost and verdict.cost):
            return None
        scale = 10.0 ** round(math.log10(abs(self.cost / verdict.cost)))
        # The tolerance is loose, because authors who scale a cost also round each arc's length.
        agrees = math.isclose(self.cost, scale * verdict.cost, rel_tol=1e-5, abs_tol=self.tolerance)
        return scale if agrees and scale != 1 and self.tolerance < 1e-3 * self.cost else None


@dataclass(frozen=True)
class Verification:
    """The result of checking a solution file."""

    verdict: Verdict
    options: dict[str, Any]  # the problem options under which the verdict was reached
    violations: list[str]  # the verdict's violations, and one more if the claimed cost is wrong
    notes: tuple[str, ...] = ()


def read_claim(path: Path, family: Family) -> Claim:
    """Reads a solution file, either as JSON or in one of the family's text layouts.

    The JSON may be the output of `tuner solve --json`, or only the solution.
    """
    text = read_text(path)
    if not is_json(path, text):
        if family.parse_solution is None:
            raise InputError(f"is not a solution: those of {family.name} are JSON", path)
        return Claim(*family.parse_solution(text, path), is_published=True)
    document, error_at = read_json(path), errors_in(path)
    if not isinstance(document, dict):
        return Claim(document, None)
    document = {key.lower(): value for key, value in document.items()}
    cost, options = document.pop("cost", None), document.get("problem", {})
    if (solution := document.get("solution", document)) is None:
        raise error_at(["solution"], "is null: that run found no feasible solution")
    if cost is not None and not (type(cost) in (int, float) and abs(cost) < 1e300):
        raise error_at(["cost"], "should be a number")
    if not isinstance(options, dict):
        raise error_at(["problem"], "should hold keys with values")
    solver = document["solver"] if document.get("solver") in solver_names() else None
    tolerance = 0.0 if options else 1e-6 * abs(cost or 0)
    return Claim(solution, cost, tolerance, solver, options)


def verify(instance: Path, solution: Path, given: Params) -> Verification:
    """Checks that a solution file is feasible for an instance, and that its stated cost is right.

    `given` holds the problem options that the user gave. Published solutions do not state their
    conventions, such as how distances are rounded. So if the cost is wrong under the defaults,
    other values are tried for the options that neither the user nor the file gave, and then scaling
    by a power of ten. The first under which the cost is right is used.
    """
    family = family_of(instance)
    claim = read_claim(solution, family)
    if claim.solver:
        family = find_family(claim.solver.split("/")[0])
    try:
        family.complete_options(claim.options)
    except InputError as error:
        raise InputError(error.cause, solution, key=f"problem.{error.key}") from None
    fixed = {**claim.options, **given}
    options = family.complete_options(fixed)
    problem = family.read(instance, options)
    plan = claim.solution
    if family.solution_schema:
        plan = validate(family.solution_schema, plan, errors_in(solution)).model_dump()
    try:
        verdict = family.check(problem, plan)
    except (LookupError, TypeError, AttributeError) as error:
        # Without a schema, a malformed solution gets this far. With one, the checker has a bug.
        if family.solution_schema:
            raise
        raise InputError(f"is not a solution of {family.name}: {error!r}", solution) from None
    if claim.matches(verdict):
        return Verification(verdict, options, verdict.violations)
    attempts = [(options, verdict)]
    for other in _conventions(family, fixed):
        with contextlib.suppress(InputError), collecting():
            attempts.append((other, attempt := family.check(family.read(instance, other), plan)))
            if claim.matches(attempt):
                return Verification(attempt, other, attempt.violations)
    for other, attempt in attempts:
        if scale := claim.scale(attempt):
            stated = f"times {scale:,.0f}" if scale > 1 else f"divided by {1 / scale:,.0f}"
            note = f"The file states the cost {stated}."
            return Verification(attempt, other, attempt.violations, (note,))
    wrong = f"the file says that it costs {claim.cost}, but it costs {verdict.cost:.6f}"
    return Verification(verdict, options, [*verdict.violations, wrong])


def _conventions(family: Family, fixed: Params) -> Iterator[dict[str, Any]]:
    """Yields the problem options for every combination of the choices that are not in `fixed`.

    Only choices with a default that is not false or None are varied.
    """
    free = [
        each
        for each in family.options
        if isinstance(each, Choice) and each.default and each.name not in fixed
    ]
    for values in itertools.product(*(option.options for option in free)):
        chosen = {option.name: value for option, value in zip(free, values, strict=True)}
        yield family.complete_options({**fixed, **chosen})
