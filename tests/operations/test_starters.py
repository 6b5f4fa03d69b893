from pathlib import Path

import pytest

import tuner
from tests.helpers import cli

pytestmark = pytest.mark.usefixtures("without_ray", "blank_pictures")


@pytest.mark.parametrize(
    "kind",
    ["python", "command", pytest.param("solver", marks=pytest.mark.compiles), "pyvrp", "highs"],
)
@pytest.mark.slow
def test_every_starter_works(kind):
    cli("init", kind, "my folder")
    file = Path("my folder/study.yaml")
    assert "Estimated duration" in cli("check", file).stdout
    file.write_text(file.read_text().replace("budget: {", "tracking: off\nbudget: {runs: 10} # "))
    assert set(tuner.run(file, workers=2).runs["status"]) - {"capped"} == {"ok"}
    assert "already exists" in cli("init", kind, "my folder", status=2).stderr
