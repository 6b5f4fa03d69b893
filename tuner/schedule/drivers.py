"""Helps to start `tuner run` as a subprocess, and to find out how it went.

Both the overnight scheduler and a SLURM job run their study's driver in this way.
"""

import os
import sys
from datetime import UTC, datetime
from pathlib import Path


def portable_source(study: str) -> str:
    """Returns a form of the STUDY argument that works from any directory.

    A file's path is made absolute, and a bundled study's name is returned as it is.
    """
    return str(Path(study).absolute()) if os.path.isfile(study) else study


def tuner_command(command: str, source: str, until: float | None, **options: object) -> list[str]:
    """Returns the command line for `tuner COMMAND SOURCE`, run by this Python interpreter.

    `until` is a Unix time. Each option that has a value is passed as `--name=value`.
    """
    options["until"] = until and datetime.fromtimestamp(until, UTC).isoformat()
    given = [f"--{option}={value}" for option, value in options.items() if value]
    return [sys.executable, "-P", "-m", "tuner", command, source, *given]


def last_error(output: str) -> str:
    """Returns the text after the last "Error: " in a driver's output, as one line.

    If the output has no such error, the end of the output is returned.
    """
    return " ".join(output.rpartition("Error: ")[2].split())[-1000:]


def summarise(folder: Path, write: bool) -> tuple[str, str]:
    """Returns a stored study's status and a summary of one paragraph.

    With `write`, it also writes the study's result files, which a driver that died has not done.
    """
    from tuner.designs.registry import conclusions_of, presentation_of
    from tuner.report.output.files import write_result_files
    from tuner.report.summary import summary_paragraph

    presentation = presentation_of(conclusions_of(folder))
    if write:
        write_result_files(presentation)
    return presentation.conclusions.status, summary_paragraph(presentation)
