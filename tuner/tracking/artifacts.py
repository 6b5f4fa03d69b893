"""Uploads a study's files, such as its report, to the summary run.

The upload has its own thread, so that an artifact store that hangs does not hold up the trials.
"""

import json
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tuner.report.output.files import REPORT, RESULT_FILES, write_report
from tuner.report.presentation import Presentation
from tuner.report.summary import summary_json
from tuner.study.secrets import concealed


def files_of(presentation: Presentation) -> dict[str, bytes]:
    """Returns the content of each file to upload, by name.

    While the study runs, its folder has no current report, and only the driver may write there. So
    the report is then made in a temporary folder.
    """
    conclusions = presentation.conclusions
    files = {"study.yaml": concealed(conclusions.study).text.encode(errors="replace")}
    files["result.json"] = json.dumps(summary_json(presentation), indent=2).encode()
    if conclusions.status != "running":
        paths = filter(Path.exists, (conclusions.folder / name for name in RESULT_FILES))
        return files | {path.name: path.read_bytes() for path in paths}
    with tempfile.TemporaryDirectory(prefix="tuner-") as folder:
        write_report(presentation, Path(folder, REPORT))
        return files | {REPORT: Path(folder, REPORT).read_bytes()}


class Upload(threading.Thread):
    """A thread that uploads files to an MLflow run. It starts as soon as it is created.

    It first waits for the `earlier` upload, so that an old report never replaces a new one. If it
    fails, it calls `complain` with the error.
    """

    def __init__(
        self,
        client: Any,
        run_id: str,
        files: dict[str, bytes],
        earlier: "Upload | None",
        complain: Callable[[Exception], None],
    ) -> None:
        super().__init__(daemon=True)
        self._client, self._run_id, self._files = client, run_id, files
        self._earlier, self._complain = earlier, complain
        self.succeeded = False
        self.start()

    def run(self) -> None:
        if self._earlier:
            self._earlier.join()
            self._earlier = None
        try:
            for name, content in self._files.items():
                self._client.log_text(self._run_id, content.decode(errors="replace"), name)
        except Exception as error:  # each kind of store has errors of its own
            self._complain(error)
        else:
            self.succeeded = True
