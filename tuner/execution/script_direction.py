"""Keeps an Optuna objective from being minimised in silence, if its own script maximises it."""

import ast
import contextlib
import inspect
import itertools
from collections.abc import Iterator
from pathlib import Path

from tuner.base.text import MEGABYTE
from tuner.base.yaml_documents import Document
from tuner.study.arguments import takes_a_trial
from tuner.study.formats.function import declared_signature
from tuner.study.study import Study, Target

MOST_NEIGHBOURS = 200  # the Python files beside the objective's that are looked at


def check_direction(study: Study, document: Document) -> None:
    """Raises InputError if the study gives no `direction`, and the objective's file maximises.

    Where that is less certain, or the study has begun, it adds a warning.
    """
    keys = {str(key).strip().lower() for key in document.data}
    if "direction" in keys or "maximize" in study.directions or study.is_timed:
        return
    for target in dict.fromkeys(e.target for e in study.entries if e.target.kind == "python"):
        signature = declared_signature(target)
        if signature and not takes_a_trial(signature):
            continue
        for file, is_own in _scripts(target):
            maximises = list(_studies_in(file))
            if not any(maximises):
                continue
            fact = (
                f"{file.name} creates an Optuna study that maximises, but this study would minimise"
            )
            remedy = "Write `direction: maximize`, or `direction: minimize` if that is meant"
            if is_own and all(maximises) and not document.stored:
                raise document.error(["direction"], f"is needed: {fact}. {remedy}")
            document.cautions.append(f"{fact}. {remedy}.")
            return


def _scripts(target: Target) -> Iterator[tuple[Path, bool]]:
    """Yields the objective's file, and those beside it that name it, and whether the study does."""
    own = target.files[0] if target.files else None
    with contextlib.suppress(TypeError):
        own = inspect.getsourcefile(target.function) if target.function else own
    if own is None:
        return
    yield Path(own), target.function is None
    name = target.reference.rpartition(":")[2].encode()
    for file in itertools.islice(Path(own).parent.glob("*.py"), MOST_NEIGHBOURS):
        with contextlib.suppress(OSError):
            text = file.read_bytes() if file.stat().st_size < MEGABYTE else b""
            if target.function is None and name in text and Path(own).stem.encode() in text:
                yield file, False


def _studies_in(file: Path) -> Iterator[bool]:
    """Yields for each call of `create_study` whether it may maximise."""
    with contextlib.suppress(OSError, SyntaxError, ValueError, RecursionError):
        tree = ast.parse(file.read_bytes())
        for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
            if ast.unparse(call.func).endswith("create_study"):
                given = [k.value for k in call.keywords if (k.arg or "direction").startswith("dir")]
                # A direction that is not spelled out may come from anywhere in the file.
                yield any("maximize" in (_directions(each) or _directions(tree)) for each in given)


def _directions(tree: ast.AST) -> set[str]:
    words = (getattr(node, "attr", None) or getattr(node, "value", "") for node in ast.walk(tree))
    return {word.lower() for word in words if isinstance(word, str)} & {"maximize", "minimize"}
