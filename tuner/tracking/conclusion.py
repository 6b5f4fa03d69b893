"""Puts a study's result on its summary run."""

import time
from typing import Any

from mlflow.entities import Metric, RunTag

from tuner.report.conclusions import Conclusions
from tuner.report.files import RESULT_FILES
from tuner.report.summary import summary_json, summary_text
from tuner.tracking.experiment import mlflow_key


def write_conclusion(client: Any, summary: str, conclusions: Conclusions) -> None:
    now, step = int(1000 * time.time()), len(conclusions.finished)
    if gain := conclusions.gain:
        values = {"gain": gain.mean, "gain_low": gain.low, "gain_high": gain.high}
        known = {name: value for name, value in values.items() if value is not None}
        tags = [RunTag("tuner.verdict", gain.verdict), RunTag("tuner.gain_unit", gain.unit)]
        client.log_batch(summary, [Metric(*each, now, step) for each in known.items()], tags=tags)
    for name, value in conclusions.best.params.items() if conclusions.best else ():
        client.set_tag(summary, f"best.{mlflow_key(name)}", str(value)[:5000])
    # Indented, the text is a code block, in which no Markdown or HTML of the user's takes effect.
    text = "".join(f"    {line}\n" for line in summary_text(conclusions).splitlines())
    client.set_tag(summary, "mlflow.note.content", text[:5000])
    client.log_dict(summary, summary_json(conclusions), "result.json")
    for name in RESULT_FILES:
        if (conclusions.folder / name).exists():
            client.log_artifact(summary, str(conclusions.folder / name))
