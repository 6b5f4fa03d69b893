"""The manual's example of a family in another package, really installed."""

import importlib
import itertools
import sys
import tomllib
from pathlib import Path

import pytest

import solvers
import tuner
from tests.helpers import ANNEX_1, SOLVERS, cli, cli_json, write
from tests.test_manual import blocks
from tuner.base.plugin import catalogue

PAGE = "docs/how-to/adding-a-solver.md"
NUMBERS = [31, 7, 19, 4, 23, 16, 42, 9]


@pytest.fixture
def install(monkeypatch):
    """Lays a package out as an installer does, in a folder on every process's path."""
    monkeypatch.syspath_prepend(site := Path("site").absolute())
    monkeypatch.setenv("PYTHONPATH", str(site))

    def install(name, code, points):
        write(f"site/{name}.py", code)
        write(
            f"site/{name}-1.dist-info/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: 1"
        )
        lines = [
            line
            for group, own in points.items()
            for line in [f"[{group}]", *map(" = ".join, own.items())]
        ]
        write(f"site/{name}-1.dist-info/entry_points.txt", "\n".join(lines))
        importlib.invalidate_caches()
        catalogue._entry_points.cache_clear()

    yield install
    for file in site.glob("*.py"):
        sys.modules.pop(file.stem, None)
    catalogue._entry_points.cache_clear()


@pytest.fixture
def partition(install):
    project = tomllib.loads(blocks(PAGE, "toml")[0])["project"]
    install("partition", blocks(PAGE, "python")[0], project["entry-points"])
    return write("eight.numbers", " ".join(map(str, NUMBERS)))


def test_its_solver_is_listed_solves_and_is_verified(partition):
    signs = itertools.product((1, -1), repeat=len(NUMBERS))
    optimum = min(abs(sum(map(int.__mul__, each, NUMBERS))) for each in signs)
    assert solvers.solve("partition/flip", partition, evaluations=2000).cost == optimum
    assert [each["name"] for each in cli_json("solvers")] == [*SOLVERS, "partition/flip"]
    assert "rate" in cli("solvers", "partition").stdout
    assert cli_json("inspect", partition) == {"family": "partition"}
    cli("solve", "partition/flip", partition, "--evaluations", 2000, "--out", "answer.json")
    assert cli_json("verify", partition, "answer.json")["cost"] == optimum


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("generate partition", "has no generator"),
        ("solve partition/flip eight.numbers --plot a.png", "cannot draw"),
        ("solve partition/flip eight.numbers --preset tuned", "has no tuned preset"),
        ("solve partition/flop eight.numbers", "did you mean 'partition/flip'"),
        ("verify eight.numbers eight.numbers", "those of partition are JSON"),
        ("verify eight.numbers wrong.json", "wrong.json: is not a solution of partition"),
    ],
)
def test_what_the_family_lacks_is_refused_clearly(partition, command, message):
    write("wrong.json", '{"routes": []}')
    assert message in cli(*command.split(), status=2).stderr


def test_its_solver_is_tuned_on_ray(partition, shared_ray, capsys):
    keys = {"solver": "partition/flip", "instances": str(partition), "run": {"evaluations": 20}}
    result = tuner.run(keys | {"budget": {"runs": 20}, "tracking": "off"}, workers=1)
    assert set(result.runs["status"]) == {"ok"} and result.runs["rate"].nunique() > 5
    assert "Warning" not in capsys.readouterr().err and (result.folder / "report.html").exists()


@pytest.mark.parametrize(
    ("code", "name", "message"),
    [
        ("import nowhere", "broken", "broken:FAMILY cannot be loaded: ModuleNotFoundError"),
        ("FAMILY = 1", "broken", "is not a tuner.base.plugin.Family"),
        ("from tuner_solvers.location import FAMILY", "broken", "but added as 'broken'"),
        ("from tuner_solvers.location import FAMILY", "location", "both add a family 'location'"),
    ],
)
def test_a_broken_plugin_is_named_and_spares_the_others(install, code, name, message):
    install("broken", code, {catalogue.ENTRY_POINT_GROUP: {name: "broken:FAMILY"}})
    listed = cli("solvers", "perishables")
    assert message in listed.stderr and "perishables/n1" in listed.stdout
    assert message in cli("solve", f"{name}/ruin", ANNEX_1, status=2).stderr
