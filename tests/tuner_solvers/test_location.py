import json

import pytest

import solvers
from solvers import InputError
from tests.helpers import ROOT, cli, write
from tests.tuner_solvers import tight
from tests.tuner_solvers.samples import MIXED_FLEET, ONE_WAY, PRODHON, routes
from tuner_solvers.location import FAMILY


@pytest.mark.parametrize("name", ["location/ils", "location/ruin"])
@pytest.mark.parametrize(
    ("text", "cost"),
    [(PRODHON, 550 + 142 + 200 + 142), (PRODHON[:-2] + "1", 552 + 8**0.5), (MIXED_FLEET, 47)],
    ids=["flag 0", "flag 1", "mixed fleet"],
)
def test_each_layout_is_priced_by_its_convention(name, text, cost):
    assert solvers.solve(name, write("a", text), evaluations=2000).cost == pytest.approx(cost)


@pytest.mark.parametrize(
    ("text", "solution", "violation"),
    [
        (PRODHON.replace("9\n9", "8\n9"), routes([1], [2]), "depot 0 carries 9, but holds 8"),
        (PRODHON, routes([1, 2], depot=2), "there is no depot 2"),
        (MIXED_FLEET, routes([2], [1]), "vehicle 0 carries 6, but holds 5"),
    ],
    ids=["depot", "no depot", "vehicle"],
)
def test_the_checker_names_what_is_wrong(text, solution, violation):
    assert FAMILY.check(FAMILY.read(write("a", text)), solution).violations == [violation]


def test_ruin_has_a_plan_however_short_the_run():
    files = sorted(ROOT.glob("instances/location/train/*"))
    found = [solvers.solve("location/ruin", file, evaluations=10).feasible for file in files]
    assert found == [True] * 10


def test_what_cannot_be_served_or_is_not_modelled_is_named():
    document = tight.location(1, 3)
    document["customers"][1]["demand"] = 19
    for text, message in [
        (json.dumps(document), r"customers\[1\].demand: no vehicle can serve customer 2"),
        (MIXED_FLEET.replace("3 6\n", "3 11\n"), "line 13: no vehicle can serve customer 2"),
        (PRODHON.replace("4\n5", "4\n10"), "line 16: no depot can serve customer 2"),
        (tight.as_vrplib(ONE_WAY), "which location does not model"),
    ]:
        with pytest.raises(InputError, match=message):
            FAMILY.read(write("a", text))


def test_a_sol_file_keeps_the_vehicle_and_is_refused_for_several_depots():
    solve = "solve", "location/ruin", "--evaluations", 500, "--out", "a.sol"
    cli(*solve, write("a.vrp", MIXED_FLEET))
    assert "feasible, cost 47.0" in cli("verify", "a.vrp", "a.sol").stdout
    refused = cli(*solve, write("a.dat", PRODHON), status=2)
    assert (
        "a.sol: this instance's solution can be saved as .json" in refused.stderr
        and not refused.stdout
    )
