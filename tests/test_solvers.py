"""A user's own `solvers` wins over ours, and the built-in solvers still work beside it."""

import subprocess
import sys
import zipfile

import pytest

from tests.helpers import ANNEX_1, ROOT, cli, write

GA = "def run(params, instance, seed):\n    return 1 + (params['x'] - 0.3) ** 2"
STUDY = (
    "python: %s\nparameters: {x: {float: [0, 1], default: 0.9}}\nbudget: {runs: 20}\ntracking: off"
)
SHAPES = {
    "package": ({"solvers/__init__.py": "", "solvers/ga.py": GA}, "solvers.ga"),
    "plain folder": ({"solvers/routing.py": GA}, "solvers.routing"),
    "module": ({"solvers.py": GA}, "solvers"),
}


def python(code):
    return subprocess.check_output([sys.executable, write("script.py", code)], text=True)


@pytest.fixture(scope="module")
def unpacked_wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


@pytest.fixture(params=["checkout", "wheel"])
def installed(request, monkeypatch):
    """The folder from which a new Python takes our `solvers`."""
    if request.param == "checkout":
        return ROOT / "solvers"
    site = request.getfixturevalue("unpacked_wheel")
    monkeypatch.setenv("PYTHONPATH", str(site))
    return site


def test_the_import_names_are_as_released(installed):
    files = python(
        "import solvers, tuner_solvers; print(solvers.__file__, *tuner_solvers.__path__)"
    )
    assert files.split() == [str(installed / "solvers.py"), str(installed / "tuner_solvers")]


@pytest.fixture(params=SHAPES)
def module(request):
    files, name = SHAPES[request.param]
    for file, text in files.items():
        write(file, text)
    return name


def test_a_study_file_finds_the_users_own(module):
    write("wrapper.py", f"from {module} import run")
    for target in f"{module}:run", "wrapper.py:run":
        assert "cost 1.36," in cli("check", write("study.yaml", STUDY % target)).stdout


def test_a_script_finds_the_users_own_and_our_families_too(module, installed):
    code = f"""
        from {module} import run
        from tuner.base.plugin.catalogue import find_family
        print(run({{"x": 0.3}}, "", 1), find_family("perishables").name)
    """
    assert python(code).split() == ["1.0", "perishables"]


def test_a_package_later_on_the_path_wins_too(installed):
    """That is where an editable install puts it."""
    write("elsewhere/solvers/__init__.py", "OWN = 'mine'")
    assert (
        python("import sys; sys.path.append('elsewhere'); import solvers; print(solvers.OWN)")
        == "mine\n"
    )


def test_a_folder_of_programs_named_solvers_leaves_solve_as_it_was(installed):
    write("solvers/minisat", "")
    assert python("from solvers import Result, solve; print(solve.__name__)") == "solve\n"


@pytest.mark.compiles
def test_a_script_compares_its_own_solvers_with_ours_on_ray():
    write("solvers/__init__.py", "")
    write("solvers/ga.py", GA)
    code = f"""
        import tuner
        from solvers.ga import run
        entries = [{{"name": "own", "python": run, "parameters": {{"x": 0.3}}}}, "perishables/n1"]
        keys = {{"design": "compare", "entries": entries, "instances": {str(ANNEX_1)!r}}}
        runs = tuner.run(keys | {{"run": {{"evaluations": 99}}, "tracking": "off"}}, workers=1).runs
        print(*runs.groupby("entry")["cost"].min())
    """
    own, ours = map(float, python(code).split())
    assert own == 1 and ours >= 16.381268  # Annex 1's optimum
