"""Suggests changes to the study file for a target that fails in a run but may work by hand."""

import re
from pathlib import Path

from tuner.runs.records import Outcome
from tuner.study.study import Target
from tuner.targets.command.printed_costs import has_a_result
from tuner.targets.process.process import EXITED

# The exit statuses by which a shell says that a program could not be run, or was killed.
SHELL_STATUSES = range(126, 256)
COMPLAINT = re.compile(r"traceback \(most|\b(error|usage)\b *:|\w(Error|Exception)\b", re.I)
LACKS_A_FILE = re.compile(
    r"no such file|not ?found|(not|n't) exist|missing|(cannot|can't|n't|not|unable to|failed to) "
    r"(be )?(open|find|read|load|access|locate)|error (opening|reading|loading)",
    re.IGNORECASE,
)


def advice_on(target: Target, outcome: Outcome) -> str:
    """Returns advice on a failed run, where its output allows for that cause, or else "".

    Each sentence starts with a space, so that the advice can be appended to a message.
    """
    if target.kind != "command":
        return advice_on_imports(target, outcome.error or "")
    if outcome.failure not in ("exit", "no-cost", "crash"):
        return ""
    advice, status = "", (outcome.error or "").removeprefix(EXITED)
    output = (outcome.detail or {}).get("output", "")
    is_own_status = status.isdigit() and int(status) not in SHELL_STATUSES
    has_answered = has_a_result(output, target) or not (
        COMPLAINT.search(output) or LACKS_A_FILE.search(output)
    )
    if is_own_status and has_answered and not target.is_irace_runner:
        statuses = sorted({*target.ok_status, int(status)})
        advice += f" If status {status} is a normal end, write `ok_status: {statuses}`."
    if not target.workdir and _may_lack_a_file(target, output):
        advice += (
            " A run starts in a scratch folder: if the command works by hand in the study's "
            "folder, write `workdir: .`."
        )
    return advice


def advice_on_imports(target: Target, error: str) -> str:
    """Returns a sentence, after a space, if a function has failed to import something."""
    if target.kind != "python" or not re.search(r"\b(Import|ModuleNotFound)Error\b", error):
        return ""
    if target.interpreter:
        return f" The function runs in {target.interpreter}, so install what it needs there."
    return (
        " If what it needs is installed in another environment, name that one's Python, as in "
        "`interpreter: .venv-solver/bin/python`."
    )


def _may_lack_a_file(target: Target, output: str) -> bool:
    """Whether the command says so, names a file in the study's folder, or says nothing at all."""
    passed = {Path(each).name for each in (*target.files, *dict(target.templates))}
    others = {file.name for file in Path(target.folder).glob("?*.*")} - passed
    is_named = any(name in output for name in others)
    return bool(is_named or LACKS_A_FILE.search(output) or not output.strip())
