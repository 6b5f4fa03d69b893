import itertools
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import cli, cli_json, write
from tests.statistics import cordoba
from tuner import InputError
from tuner.designs.factorial.fractions import aliases, fraction_rows
from tuner.operations.analyze import AnalysisOptions, analyse_file
from tuner.report.output.render import as_text
from tuner.statistics.factorial import analyse_factorial


def analysed(text, response, factors="ABC", block=None, encoding="utf-8", decimal=None):
    Path("runs.csv").write_bytes(text.encode(encoding))
    question = AnalysisOptions(response, list(factors), block, False, decimal, None, 0.9, 5)
    return analyse_file(Path("runs.csv"), question)


@pytest.mark.parametrize(("table", "response"), list(cordoba.SUMS_OF_SQUARES))
def test_cordobas_anova_tables(table, response):
    rows = analysed(cordoba.as_spanish_csv(table), response).json()["anova"]
    assert [(r["term"], r["df"]) for r in rows] == list(
        zip(cordoba.TERMS, [1] * 7 + [16], strict=True)
    )
    assert [r["sum_sq"] for r in rows] == pytest.approx(
        cordoba.SUMS_OF_SQUARES[table, response], rel=1e-4
    )
    assert [r["p"] for r in rows[:-1]] == pytest.approx(cordoba.P_VALUES[table, response], abs=1e-4)


def test_cordobas_regression_from_the_command_line():
    options = [write("runs.csv", cordoba.as_spanish_csv(25)), "--factors", "A,B,C", "--response"]
    answer = cli_json("analyze", *options, "time")
    found = {term["term"]: term["coefficient"] for term in answer["regression"]}
    printed = {"intercept": 2.88311, "A": 1.04482, "B": 1.41488, "A:B": 0.430519, "B:C": -0.32762}
    assert {term: found[term] for term in printed} == pytest.approx(printed, abs=1e-5)
    assert answer["r_squared"] == pytest.approx(0.915215, abs=1e-6)
    assert "the response is constant" in cli("analyze", *options, "cost").stdout


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (lambda text: text.replace(",", ".").replace(";", ","), "utf-8-sig"),
        (lambda text: text.replace(";", "\t").replace("\n", "\r\n"), "utf-16"),
        (
            lambda text: "sep=;\nCórdoba, 2020;;\n;;;;\n" + text.upper().replace("\n", ";\n\n"),
            "cp1252",
        ),
        (lambda text: re.sub(r"[^;\n]+", r'"\g<0>"', text).replace(";", ", "), "utf-8"),
    ],
)
def test_a_table_as_spreadsheets_save_it_gives_the_same(change, encoding):
    clean = cordoba.as_spanish_csv(37)
    assert (
        analysed(change(clean), "time", encoding=encoding).json() == analysed(clean, "time").json()
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A;cost\nx;1.234\ny;2.500\n", "line 2: cost: 1.234 could be a decimal or thousands"),
        ("A,cost\nx,1\ny,lots\n", "line 3: cost: should be a number, not 'lots'"),
        ("A,cots\nx,1\n", "unknown column 'cost'; did you mean 'cots'?"),
        ("A,cost\nx,1\ny\n", "line 3: has 1 values, but the header has 2"),
        ("A,cost\nx,1,5\n", "line 2: has 3 values"),
        ("A,cost\n,1\n", "line 2: A: is empty"),
    ],
)
def test_an_unclear_table_is_refused(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        analysed(text, "cost", "A")


@pytest.mark.parametrize("seed", range(4))
def test_unbalanced_blocked_designs_agree_with_statsmodels(seed):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        itertools.product(range(3), "xy", range(4), range(3)), columns=[*"abi", "r"]
    )
    table["y"] = (
        1e6 + table["a"] * (table["b"] == "x") + 50 * table["i"] + rng.normal(size=len(table))
    )
    table = table.drop(rng.choice(len(table), 15, replace=False))
    ours = analyse_factorial(table.astype(dict.fromkeys("abi", "category")), "y", ["a", "b"], "i")
    theirs = sm.stats.anova_lm(smf.ols("y ~ C(i) + C(a) * C(b)", table).fit(), typ=2)
    assert [row.df for row in ours.anova.rows] == list(theirs["df"])
    assert [row.sum_sq for row in ours.anova.rows] == pytest.approx(list(theirs["sum_sq"]))
    assert [row.p for row in ours.anova.rows[:-1]] == pytest.approx(list(theirs["PR(>F)"][:-1]))


def test_with_one_replicate_the_highest_interaction_is_the_error():
    once = "\n".join(cordoba.as_spanish_csv(25).splitlines()[::3])
    answer = analysed(once, "time").json()
    assert answer["anova"][-1]["df"] == 1 and "stand in for the error" in answer["notes"][0]


@given(
    rows=st.lists(
        st.tuples(*[st.integers(0, 2)] * 3, st.sampled_from(["0", "1", "1", "-2.5", ""])),
        min_size=1,
        max_size=20,
    ),
    factors=st.sampled_from(["A", "AB"]),
    block=st.sampled_from([None, "I"]),
)
@pytest.mark.slow
def test_any_small_table_gives_a_result_or_a_reason_and_never_nan(rows, factors, block):
    analysis = analysed(
        "A,B,I,cost\n" + "".join(f"{a},{b},{i},{y}\n" for a, b, i, y in rows),
        "cost",
        factors,
        block,
    )
    answer = json.loads(json.dumps(analysis.json(), allow_nan=False))
    assert all(
        row["p"] is not None or row["note"] for row in answer["anova"][:-1] + answer["checks"]
    )
    assert not re.search(
        r"\b(nan|inf)\b", as_text([b for part in analysis.sections() for b in part.blocks])
    )


@pytest.mark.parametrize(
    ("factors", "halvings", "resolution"),  # from the table in Box, Hunter and Hunter
    [
        (3, 1, 3),
        (4, 1, 4),
        (5, 1, 5),
        (5, 2, 3),
        (6, 2, 4),
        (7, 3, 4),
        (7, 4, 3),
        (8, 2, 5),
        (8, 4, 4),
        (15, 11, 3),
        (16, 11, 4),
    ],
)
def test_fractions_are_orthogonal_and_their_aliases_are_true(factors, halvings, resolution):
    signs = 2 * np.array(fraction_rows(factors, halvings)) - 1
    assert (signs.T @ signs == len(signs) * np.eye(factors)).all() and len(signs) == 2 ** (
        factors - halvings
    )
    found, chains = aliases([str(factor) for factor in range(factors)], halvings)
    assert found == resolution
    for chain in chains:
        columns = {
            tuple(signs[:, list(map(int, e.split(":")))].prod(axis=1)) for e in chain.split(" = ")
        }
        assert len(columns) == 1
