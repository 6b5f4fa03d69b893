import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvers
from solvers import InputError
from tests.helpers import ANNEX_1, ANNEX_4, cli, cli_json, write
from tuner_solvers.perishables import formats


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_any_usual_encoding_reads_the_same(encoding):
    text = ANNEX_1.read_text().replace("Galarcio", "Córdoba").replace('"demand"', '\t"Demand"')
    Path("año.json").write_bytes(text.replace("\n", "\r\n\r\n").encode(encoding))
    problem, clean = formats.read_instance(Path("año.json")), formats.read_instance(ANNEX_1)
    assert problem.name.startswith("Córdoba")
    assert (problem.customers, problem.travel_times) == (clean.customers, clean.travel_times)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            '"demand": 40',
            '"demnd": 40',
            "customers[8].demnd: unknown key 'demnd'; did you mean 'demand'?",
        ),
        (
            '"demand": 40',
            '"demand": -1',
            "customers[8].demand[0]: should be greater than or equal to 0",
        ),
        ('"demand": 40', '"demand": NaN', "should be a finite number"),
        (
            '"demand": 40',
            '"demand": 400',
            "customer 9 needs 400, but the largest vehicle holds 150",
        ),
        ('"demand": 40', '"demand": [1, 2]', "has 2 values, but needs 1"),
        ('"demand": 40', '"demand": 40,,', "line 16: not valid JSON"),
        ('"version": 1', '"version": 2, "new": 0', "needs a later heuristic-tuner"),
        ('"speed": 80', '"speed": 80, "speed": 1', "speed: is given twice"),
        ('"speed": 80', '"travel_times": [[0]]', "has 1 rows, but needs 11"),
        ('"speed": 80', '"speed": ' + "[" * 10**5, "nested too deeply"),
    ],
    ids=lambda value: value[:30],
)
def test_a_wrong_instance_names_the_place_and_the_cause(old, new, message):
    with pytest.raises(InputError) as caught:
        formats.read_instance(write("bad.json", ANNEX_1.read_text().replace(old, new)))
    assert "bad.json" in str(caught.value) and message in str(caught.value)


def test_every_truncation_is_refused():
    text = ANNEX_4.read_text().rstrip()
    for end in range(0, len(text), 7):
        with pytest.raises(InputError):
            formats.read_instance(write("cut.json", text[:end]))


@given(st.data())
def test_a_damaged_instance_is_solved_or_refused(data):
    document = node = json.loads(ANNEX_4.read_text())
    while isinstance(node, dict | list):
        parent = node
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        node = node[key] if data.draw(st.integers(0, 4)) else None
    parent[key] = data.draw(
        st.none() | st.floats() | st.integers() | st.text() | st.lists(st.integers())
    )
    try:
        result = solvers.solve(
            "perishables/genetic", write("x.json", json.dumps(document)), evaluations=50
        )
    except InputError as error:
        assert "x.json" in str(error)
    else:
        assert result.evaluations == 50


def test_generate_solve_plot_and_verify():
    file = cli(
        "generate", "perishables", "--customers", 12, "--set", "case=2", "--out", "made"
    ).stdout.strip()
    write("best.yaml", "decoder: split\npopulation: 9\n")
    options = ["--evaluations", "2000", "--params", "best.yaml", "--set", "population=11"]
    answer = cli_json("solve", "perishables/genetic", file, *options, "--plot", "routes.png")
    assert (answer["params"]["decoder"], answer["params"]["population"]) == ("split", 11)
    assert (answer["feasible"], answer["evaluations"]) == (True, 2000)
    assert Path("routes.png").read_bytes().startswith(b"\x89PNG")
    verdict = cli_json("verify", file, write("answer.json", json.dumps(answer)))
    assert verdict["cost"] == pytest.approx(answer["cost"])
    wrong = write("wrong.json", json.dumps(answer | {"cost": 1}))
    assert "says that it costs 1" in cli("verify", file, wrong, status=1).stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["perishables/cromatic", ANNEX_1], "did you mean 'perishables/chromatic'?"),
        (["perishables/n1", ANNEX_1, "--set", "lamda=1"], "did you mean 'lambda'?"),
        (["perishables/n1", ANNEX_1, "--set", "gamma=2"], "gamma: should be from 0 to 1, not 2"),
        (["perishables/n1", "none.json"], "none.json: no such file"),
        (["perishables/n1", ANNEX_1, "--seconds", "0"], "should be above 0"),
    ],
)
def test_solve_refuses_bad_input(arguments, message):
    assert message in cli("solve", *arguments, status=2).stderr
