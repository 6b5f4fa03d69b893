"""Each format of instance and solution, as people save it, cut short, and damaged at random."""

import json
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import solvers
from solvers import InputError
from tests.helpers import write
from tests.tuner_solvers import samples, tight
from tuner.base.plugin.catalogue import find_family
from tuner.base.plugin.family import complete
from tuner.base.plugin.verification import verify
from tuner.designs.registry import read_study


def generated(name, **options):
    family = find_family(name)
    return family.generate(complete(family.generator_parameters, options), 1)[1]


FILES = {
    "solomon.txt": ("time_windows/ruin", samples.SOLOMON),
    "matrix.vrp": ("time_windows/ruin", tight.as_vrplib(samples.ONE_WAY)),
    "fleet.vrp": ("location/ruin", samples.MIXED_FLEET),
    "prodhon.dat": ("location/ils", samples.PRODHON),
    "location.json": ("location/ruin", generated("location", customers=4, depots=2)),
    "inventory.json": ("inventory/genetic", generated("inventory", customers=2)),
    "truckload.json": ("truckload/anneal", generated("truckload", centres=2, trips=4)),
}
SAVINGS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "code page": lambda text: text.replace("tight", "año").encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "lower case": lambda text: text.lower().encode(),
    "upper case": lambda text: text.upper().encode(),
}
ODD_WORDS = ["", "0", "-1", "0.5", "7", "1e12", "1e-300", "1e999", "nan", "1,5", "²", "9" * 30]
ODD_WORDS += ['"x"', "null", "[]", "{}", "true", "EOF", "\n", "\0"]


def cost_of(name, file):
    return solvers.solve(FILES[name][0], file, evaluations=200).cost


@pytest.mark.parametrize("name", FILES)
def test_however_it_is_saved_it_gives_the_same_result(name):
    clean, file = cost_of(name, write(name, FILES[name][1])), Path(f"Día 1 {name.upper()}")
    for saving, encode in SAVINGS.items():
        file.write_bytes(encode(FILES[name][1]))
        assert cost_of(name, file) == clean > 0, saving


@pytest.mark.parametrize("name", FILES)
def test_every_truncation_is_refused(name):
    solver, text = FILES[name]
    family = find_family(solver.split("/")[0])
    for end in range(len(text.rstrip())):
        # Solomon's layout has neither a count nor an end mark: a cut between rows cannot be seen.
        rows, last_row = text.splitlines(), text[:end].rstrip().rpartition("\n")[2]
        if name == "solomon.txt" and (last_row in rows[8:] or last_row == rows[9][:-1]):
            continue
        with pytest.raises(InputError, match=name):
            family.read(write(name, text[:end]))


def damaged(text, data):
    parts = re.split(r'("[^"]*"|[\w.]+)', text)
    for _ in range(data.draw(st.integers(1, 2))):
        at = data.draw(st.sampled_from(range(1, len(parts), 2)))
        parts[at] = data.draw(st.sampled_from(ODD_WORDS))
    return "".join(parts)


@pytest.mark.parametrize("name", FILES)
@settings(max_examples=250)
@given(data=st.data())
def test_a_damaged_instance_is_solved_or_refused(name, data):
    try:
        cost = cost_of(name, write(name, damaged(FILES[name][1], data)))
    except InputError as error:
        assert name in str(error)
    else:
        assert cost is None or 0 <= cost < 1e40


@pytest.mark.parametrize("name", FILES)
@given(data=st.data())
def test_a_damaged_solution_is_judged_or_refused(name, data):
    instance = write(name, FILES[name][1])
    solution = solvers.solve(FILES[name][0], instance, evaluations=200).solution
    text = json.dumps(solution) if name != "solomon.txt" else samples.SOLOMON_SOLVED
    assert verify(instance, write("answer", text), {}).violations == []
    try:
        finding = verify(instance, write("answer", damaged(text, data)), {})
    except InputError as error:
        assert "answer" in str(error)
    else:
        assert finding.violations or finding.verdict.cost > 0


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_solution_reads_the_same_however_it_is_saved(saving):
    Path("año.sol").write_bytes(SAVINGS[saving](samples.SOLOMON_SOLVED))
    finding = verify(write("a.txt", samples.SOLOMON), Path("año.sol"), {})
    assert not finding.violations and finding.verdict.metrics == {"vehicles": 2, "distance": 36}


def test_stray_files_are_not_taken_for_instances():
    for stray in "README.txt", "a.sol", ".DS_Store", "best-known.txt", "BKS.txt", "results.csv":
        write(f"set/{stray}", "not an instance")
    write("set/A.TXT", samples.SOLOMON)
    keys = {"solver": "time_windows/ruin", "run": {"seconds": 1}, "budget": {"runs": 9}}
    assert [each.name for each in read_study(keys | {"instances": "set"}).train] == ["A.TXT"]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("matrix.vrp", "DIMENSION : 3", "DIMENSION : 3002", "past the limit of 3001"),
        ("prodhon.dat", "2\n2\n", "3001\n2\n", "past the limit of 3000"),
        ("solomon.txt", "\n    3 ", "\n1" * 3001, "limit of 3000 customers"),
        ("solomon.txt", "VEHICLE", "\n" * 200_000, "limit of 200000 lines"),
        ("inventory.json", '"demand": [', '"demand": [' + "1, " * 30, "limit of 30 entries"),
        ("truckload.json", '"period": 20', '"period": 1', "greater than or equal to 5"),
    ],
    ids=lambda value: value[:20],
)
def test_a_file_past_a_limit_is_refused(name, old, new, message):
    with pytest.raises(InputError, match=message):
        cost_of(name, write(name, FILES[name][1].replace(old, new, 1)))
