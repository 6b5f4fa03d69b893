"""The files that a study leaves beside its ledger. All can be made again from the ledger."""

from tuner.findings import Findings
from tuner.ledger.home import write_atomically
from tuner.study.document import format_yaml

BEST = "best.yaml"
RESULT_FILES = (BEST,)
BEST_FORMAT = "# heuristic-tuner parameters, format 1\n"


def write_result_files(findings: Findings) -> None:
    if findings.best is None:
        return
    standing = "Chosen by" if findings.status == "finished" else "Best so far, and untested, in"
    header = f"{BEST_FORMAT}# {standing} the study {findings.study.name}.\n"
    write_atomically(findings.folder / BEST, header + format_yaml(findings.best.params))
