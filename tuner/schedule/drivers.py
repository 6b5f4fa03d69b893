"""The `tuner run` that does a night's or a job's work: its command line, and how it went."""

import os
import sys
from datetime import UTC, datetime
from pathlib import Path


def portable_source(study: str) -> str:
    """A file's full path, or a bundled study's name."""
    return str(Path(study).absolute()) if os.path.isfile(study) else study


def tuner_command(command: str, source: str, until: float | None, **options: object) -> list[str]:
    options["until"] = until and datetime.fromtimestamp(until, UTC).isoformat()
    given = [f"--{option}={value}" for option, value in options.items() if value]
    return [sys.executable, "-P", "-m", "tuner", command, source, *given]


def last_error(output: str) -> str:
    return " ".join(output.rpartition("Error: ")[2].split())[-1000:]


def summarise(folder: Path, write: bool) -> tuple[str, str]:
    """The study's status, and a paragraph."""
    from tuner.designs.registry import conclusions_of
    from tuner.report.output.files import write_result_files
    from tuner.report.summary import summary_paragraph

    conclusions = conclusions_of(folder)
    if write:  # a driver that died left none
        write_result_files(conclusions)
    return conclusions.status, summary_paragraph(conclusions)
