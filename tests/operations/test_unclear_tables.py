"""Tables that parse, but do not bear their reading out. Each is asked about, with commands."""

import random
import shlex

import pandas as pd
import pytest

from tests.helpers import cli, cli_json, write

SIZES = [100 * size for size in range(1, 13)]


def table(header, row, footer=""):
    """A row for each size. Tabu's cost is always below Greedy's, and `t()` is an unrelated time."""
    luck = random.Random(1)
    rows = [
        row(f"g{n}", n + luck.randint(1, 4), n + luck.randint(6, 19), lambda: luck.randint(2, 9))
        for n in SIZES
    ]
    return write("my runs.csv", "\n".join([header, *rows, footer]))


def commands(file, *options):
    said = cli("analyze", file, *options, status=2).stderr
    found = [shlex.split(line)[1:] for line in said.splitlines() if line.startswith("tuner ")]
    assert 1 <= len(found) <= 3, said
    return said, found


def assert_tabu_wins_everywhere(*command):
    answer = cli_json(*command)
    [pair] = answer["comparison"]["pairs"]
    assert "Tabu" in str(answer["best"]) and pair["p"] < 0.003
    assert f"{len(SIZES)} of {len(SIZES)} instances" in " ".join(cli(*command).stdout.split())
    return " ".join(answer["notes"])


def runs_of(name, a, b, *extra):
    return "\n".join(
        ",".join(map(str, (*own, *extra))) for own in ((name, "Tabu", a), (name, "Greedy", b))
    )


UNCLEAR = {
    "metrics": (
        "instance,algorithm,value,what",
        lambda g, a, b, t: f"{runs_of(g, a, b, 'cost')}\n{runs_of(g, 5000, t(), 'seconds')}",
    ),
    "instances under an unknown heading": (
        "net,algorithm,cost",
        lambda g, a, b, t: runs_of(g, a, b),
    ),
    "two measures": ("site,method,effort,steps2", lambda g, a, b, t: runs_of(g, a, b, t() / 99)),
    "pairs": (
        "name,z_Tabu,s_Tabu,z_Greedy,s_Greedy",
        lambda g, a, b, t: f"{g},{a},{t()},{b},{t()}",
    ),
    "a stray measure": ("name,Tabu,Greedy,elapsed", lambda g, a, b, t: f"{g},{a},{b},{t()}"),
    "a reference": (
        ",,Tabu,,Greedy,\nInstance,Record,Moves,Time,Moves,Time",
        lambda g, a, b, t: f"{g},{a - 1},{a},{t()},{b},{t()}",
    ),
    "no instances": ("Tabu,Greedy,Time", lambda g, a, b, t: f"{a}.5,{b}.5,{t()}"),
    "a word for failure": (
        "name,Tabu,Greedy",
        lambda g, a, b, t: f"{g},{a},{'TL' if g == 'g300' else b}",
    ),
    "a number for failure": (
        "name,Tabu,Greedy",
        lambda g, a, b, t: f"{g},{a},{-1 if g == 'g300' else b}",
    ),
    "metrics in a wide table": (
        "instance,measure,Tabu,Greedy",
        lambda g, a, b, t: f"{g},cost,{a},{b}\n{g},secs,{900 + t()},{t()}",
    ),
    "a status of failure": (
        "instance,algorithm,cost,status",
        lambda g, a, b, t: f"{g},Tabu,{a},ok\n{g},Greedy,{a - 50},infeasible",
    ),
    "a title": ("Hypervolume\nname,Tabu,Greedy", lambda g, a, b, t: f"{g},{b},{a}"),
    "a profit": ("instance,method,profit", lambda g, a, b, t: runs_of(g, b, a)),
    "a bound above": ("instance,BKS,Tabu,Greedy", lambda g, a, b, t: f"{g},{b + 1},{b},{a}"),
    "counts after the mean": (
        "name,Tabu,Greedy",
        lambda g, a, b, t: f"{g},{a},{b}",
        "Average,650,660\nTimes first,12,0",
    ),
    "a second table": (
        "name,Tabu,Greedy",
        lambda g, a, b, t: f"{g},{a},{b}",
        "\n\nname,Tabu,Greedy\ng100,190,101\ng200,290,201\ng300,390,301",
    ),
    "a table beside": (
        "Instance,Tabu,Greedy,Instance,Tabu,Greedy",
        lambda g, a, b, t: f"{g},{a},{b},x{g},{b},{a}",
    ),
}


@pytest.mark.parametrize("kind", UNCLEAR)
def test_it_asks_and_the_first_command_reads_it_rightly(kind):
    found = commands(table(*UNCLEAR[kind]))[1]
    if "failure" in kind:
        assert "Tabu" in str(cli_json(*found[0])["best"]) and "--failed" in found[0]
    else:
        assert_tabu_wins_everywhere(*found[0])
    for command in found[1:]:
        cli(*command)


def test_metrics_are_not_pooled_even_when_the_columns_are_named():
    named = "--response", "value", "--factors", "algorithm", "--block", "instance"
    assert "several metrics" in commands(table(*UNCLEAR["metrics"]), *named)[0]


def test_the_runs_of_one_algorithm_are_not_ranked():
    file = table("name,z1,t1,z2,t2", lambda g, a, b, t: f"{g},{a},{t()},{b},{t()}")
    assert "nothing to compare" in commands(file)[0]


@pytest.mark.parametrize("label", ["", "Resumen"])
def test_a_row_of_means_is_known_by_its_numbers(label):
    file = table("name,Tabu,Greedy", lambda g, a, b, t: f"{g},{a},{b}")
    means = pd.read_csv(file)[["Tabu", "Greedy"]].mean()
    write(file, f"{file.read_text()}{label},{means['Tabu']:.1f},{means['Greedy']:.1f}")
    assert "line 14" in assert_tabu_wins_everywhere("analyze", file)


def test_a_column_of_best_known_values_serves_for_gaps():
    file = table("Instance,Fmin,Tabu,Greedy", lambda g, a, b, t: f"{g},{g[1:]},{a},{b}")
    assert "taken from Fmin" in assert_tabu_wins_everywhere("analyze", file)
    frame = pd.read_csv(file)
    gap = (100 * (frame["Tabu"] / frame["Fmin"] - 1)).mean()
    assert cli_json("analyze", file)["comparison"]["standings"][0]["gap"] == pytest.approx(gap)


def test_a_side_table_is_left_out():
    side = {"g100": ",,mean,650", "g200": ",,wins,12"}
    file = table(
        "name,Tabu,Greedy,,what,Tabu", lambda g, a, b, t: f"{g},{a},{b}{side.get(g, ',,,')}"
    )
    assert "from number 4 on" in assert_tabu_wins_everywhere("analyze", file)


@pytest.mark.parametrize("seed", range(20))
def test_run_times_of_any_size_need_no_option(seed):
    luck = random.Random(seed)
    speeds = [1, luck.choice([2, 10, 1000])]
    rows = [
        f"g{n}," + ",".join(f"{speed * n**2 * luck.lognormvariate(0, 1):.2f}" for speed in speeds)
        for n in SIZES
    ]
    assert cli_json("analyze", write("times.csv", "\n".join(["name,Tabu,Exact", *rows])))["best"]


def test_a_slip_in_a_label_gets_a_note_and_numbered_labels_do_not():
    file = table("instance,algorithm,cost", lambda g, a, b, t: runs_of(g, a, b))
    assert "slip" not in cli("analyze", file).stdout
    write(file, file.read_text().replace("Greedy", "Greedy.", 1).replace("Tabu", "Tbau", 1))
    notes = " ".join(cli_json("analyze", file)["notes"])
    assert "'Greedy.' for 'Greedy'" in notes and "'Tbau' for 'Tabu'" in notes


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--rows", "first"], "should be like 3-40"),
        (["--rows", "90-99"], "nothing on those lines"),
        (["--rows", "name=g7"], "unknown value 'g7'"),
        (["--columns", "Tabu,9"], "unknown column '9'"),
        (["--columns", "Tabu"], "two or more"),
        (["--columns", "Tabu,2"], "two or more"),
    ],
)
def test_a_wrong_choice_is_named(options, cause):
    file = table("name,Tabu,Greedy", lambda g, a, b, t: f"{g},{a},{b}")
    assert cause in cli("analyze", file, *options, status=2).stderr


def test_a_factorial_is_offered_with_all_its_factors():
    cells = [(pop, rate, rep) for pop in (20, 50) for rate in (0.1, 0.3) for rep in (1, 2, 3)]
    rows = [f"{at},{a},{b},{rep},{a * b + rep / 7:.2f}" for at, (a, b, rep) in enumerate(cells, 1)]
    file = write("design.csv", "\n".join(["StdOrder,pop,mutation,rep,makespan", *rows]))
    assert cli_json(*commands(file)[1][0])["best"] == {"pop": 20, "mutation": 0.1}


def test_a_title_that_names_times_allows_any_sizes():
    file = table("CPU time (s)\nname,Tabu,Greedy", lambda g, a, b, t: f"{g},{t()},{9000 * t()}")
    assert_tabu_wins_everywhere("analyze", file)
