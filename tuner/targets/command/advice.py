"""Suggests changes to the study file for a command that fails in a run but may work by hand."""

from tuner.runs.records import Outcome
from tuner.study.study import Target
from tuner.targets.process.process import EXITED

# The exit statuses by which a shell says that a program could not be run, or was killed.
SHELL_STATUSES = range(126, 256)


def advice_on(target: Target, outcome: Outcome) -> str:
    """Returns advice on a failed run of a command, or an empty string if there is none.

    Each sentence starts with a space, so that the advice can be appended to a message.
    """
    if target.kind != "command" or outcome.failure not in ("exit", "no-cost", "crash"):
        return ""
    advice, status = "", (outcome.error or "").removeprefix(EXITED)
    if status.isdigit() and int(status) not in SHELL_STATUSES and not target.is_irace_runner:
        statuses = sorted({*target.ok_status, int(status)})
        advice += f" If status {status} is a normal end, write `ok_status: {statuses}`."
    if not target.workdir:
        advice += (
            " A run starts in a scratch folder: if the command works by hand in the study's "
            "folder, write `workdir: .`."
        )
    return advice
