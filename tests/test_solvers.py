"""A user's own `solvers` wins over ours, and the built-in solvers still work beside it."""

import subprocess
import sys

import pytest

from tests.helpers import ANNEX_1, cli, write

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


def test_a_script_finds_the_users_own_and_our_families_too(module):
    code = f"""
        from {module} import run
        from tuner.base.plugin.catalogue import find_family
        print(run({{"x": 0.3}}, "", 1), find_family("perishables").name)
    """
    assert python(code).split() == ["1.0", "perishables"]


def test_a_package_later_on_the_path_wins_too():
    """That is where an editable install puts it."""
    write("elsewhere/solvers/__init__.py", "OWN = 'mine'")
    assert (
        python("import sys; sys.path.append('elsewhere'); import solvers; print(solvers.OWN)")
        == "mine\n"
    )


def test_a_folder_of_programs_named_solvers_leaves_solve_as_it_was():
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
