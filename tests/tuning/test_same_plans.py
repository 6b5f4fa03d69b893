"""The method plans exactly what the latest release does, whose code is taken from git."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.helpers import ROOT

RELEASE = "76af55b"


def planning(*folders):
    command = [sys.executable, "-P", str(Path(__file__).with_name("planned_runs.py")), "200"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, folders))}
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE)


@pytest.mark.slow
def test_repeatable_studies_plan_the_same_runs_as_the_release():
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], capture_output=True)
    if archive.returncode:
        pytest.skip("this copy of the project lacks its git history")
    released, scenarios = Path("released").absolute(), Path("scenarios").absolute()
    for folder, only in ((released, []), (scenarios, ["benchmarks"])):
        folder.mkdir()
        subprocess.run(["tar", "-xC", folder, *only], input=archive.stdout, check=True)
    with planning(released) as old, planning(scenarios, ROOT) as new:
        expected, plans = (json.loads(each.communicate()[0]) for each in (old, new))
    assert len(expected) == 24 and all(len(each["runs"]) >= 7 for each in expected.values())
    assert [name for name in expected if plans[name] != expected[name]] == []
