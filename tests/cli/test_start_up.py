import os

import pytest

from tests.helpers import cli_process, write

HEAVY = {"matplotlib", "mlflow", "numba", "optuna", "pandas", "scipy", "statsmodels"}


@pytest.mark.parametrize("command", ["--help", "list", "check study.yaml"])
def test_a_light_command_imports_nothing_heavy(command):
    write("study.yaml", "command: echo {x}\nparameters: {x: {int: [1, 9]}}\nbudget: {runs: 9}")
    done = cli_process(*command.split(), env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported and not imported & HEAVY
