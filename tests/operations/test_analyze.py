"""Tables as people keep them. Each must give the verdict of the clean one, or say why not."""

import gzip
import io
import random
import time
import zipfile
from dataclasses import replace
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tests.helpers import cli, cli_json, write
from tests.statistics import cordoba
from tuner.base.errors import InputError
from tuner.base.notes import collecting
from tuner.operations.tables.layout import read_runs
from tuner.operations.tables.runs import Wanted

COSTS = {"GA": [106, 207, 308, 409, 510], "SA": [100, 200, 300, 400, 500]}
RUNS = {(name, f"i{at}", cost) for name, own in COSTS.items() for at, cost in enumerate(own)}
LONG = "algorithm,instance,cost\n" + "".join(f"{a},{i},{c}\n" for a, i, c in sorted(RUNS))
NAMED = Wanted("cost", ["algorithm"], "instance")
OPTIONS = ("--response", "cost", "--factors", "algorithm", "--block", "instance")
NOTHING = Wanted()


def read(text, wanted=NOTHING, decimal=None, sheet=None):
    path = text if isinstance(text, Path) else write("runs.csv", text)
    with collecting() as notes:
        runs = read_runs(Path(path), replace(wanted, sheet=sheet, decimal=decimal))
    blocks = [runs.blocks] if runs.blocks else []
    return list(zip(*runs.factors.values(), *blocks, runs.values, strict=True)), " ".join(notes)


def wide(header, row, footer=""):
    rows = (
        row.format(i=at, ga=ga, sa=sa)
        for at, (ga, sa) in enumerate(zip(*COSTS.values(), strict=True))
    )
    return "\n".join([header, *rows, footer])


@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize("unclear", ["1.030", '"1,030"'])
def test_no_separator_and_no_other_column_settles_a_decimal_mark(separator, unclear):
    text = f"algorithm@instance@cost@gap\na@i@910@0.5\nb@i@{unclear}@0.25\n".replace("@", separator)
    with pytest.raises(InputError, match=r"line 3: cost: 1.030 could be a decimal or.* --decimal"):
        read(text, NAMED)
    thousands, decimal = ",." if "." in unclear else ".,"
    assert read(text, NAMED, thousands)[0][1][2] == 1030
    assert read(text, NAMED, decimal)[0][1][2] == 1.03


@pytest.mark.parametrize(
    ("texts", "values"),
    [
        ("1.030|910,5", [1030, 910.5]),
        ("1.030|0.125", [1.03, 0.125]),
        ("1,030|1,234,567", [1030, 1234567]),
        ("1 030,5|−2", [1030.5, -2]),
        ("2,5%|**3%**", [2.5, 3]),
        ("$1,030.50|$7", [1030.5, 7]),
        ("10.5 ± 0.3|12*", [10.5, 12]),
        ("1,5|2.5", "has another decimal mark than 1,5 on line 2"),
        ("5%|0.04", "is not in the unit of 5%"),
    ],
)
def test_a_column_settles_its_own_numbers(texts, values):
    text = "algorithm\tcost\na\t{}\nb\t{}\n".format(*texts.split("|"))
    if isinstance(values, str):
        with pytest.raises(InputError, match=values):
            read(text)
    else:
        assert [run[-1] for run in read(text)[0]] == values


@given(
    st.lists(st.integers(-(10**9), 10**9), min_size=2, max_size=6), st.integers(0, 4), st.booleans()
)
def test_a_number_is_read_right_or_asked_about_or_its_scale_is_noted(units, decimals, spanish):
    values = [unit / 10**decimals for unit in units]
    swap = str.maketrans(".,", ",." if spanish else ".,")
    rows = (f"a{at}\t{value:,.{decimals}f}\n".translate(swap) for at, value in enumerate(values))
    try:
        runs, notes = read("algorithm\tcost\n" + "".join(rows))
    except InputError as error:
        assert "could be a decimal or thousands" in str(error)
    else:
        scale = 1000 if "three digits" in notes and not decimals else 1
        assert [run[-1] * scale for run in runs] == pytest.approx(values)


@pytest.mark.parametrize("labels", ["2.1 2.9 2.10", "2.9 2.10", "1 01 001", "x2 x²", "10 1e1"])
def test_distinct_labels_stay_as_they_are_written(labels):
    names = labels.split()
    rows = [f"{name},i{i},{100 * i - at}\n" for at, name in enumerate(names) for i in range(1, 9)]
    answer = cli_json("analyze", write("runs.csv", "algorithm,instance,cost\n" + "".join(rows)))
    assert [each["entry"] for each in answer["comparison"]["standings"]] == names[::-1]
    assert answer["best"] == {"algorithm": names[-1]}


@pytest.mark.parametrize(
    "other",
    [
        "genético a",
        "Genético  A",
        "GenéticoA",
        "Genético A ",
        "Gene\u0301tico A",
        "Genético\u200b A",
    ],
)
def test_spellings_of_one_label_are_joined_at_the_top_of_the_output(other):
    text = LONG.replace("GA,", "Genético A,").replace("Genético A,i3", f"{other},i3")
    output = cli("analyze", write("runs.csv", text), *OPTIONS).stdout
    assert output.startswith("In algorithm, labels that differ only") and "5 of 5" in output


@pytest.mark.parametrize(
    "rows",
    [
        *(
            f"GA,{label},308\nSA,{label},300"
            for label in [
                "Average",
                "PROMEDIO",
                "Média",
                "Total general",
                "Desv. estándar",
                "Desvio padrão",
                "Std. Dev.",
                "**Mean**",
                "Promedio (C1)",
            ]
        ),
        "Total,,3040",
        "GA Total,,1540",
        "Total,3040",
        "\n".join(
            f"Mean,i{at},{(ga + sa) / 2}"
            for at, (ga, sa) in enumerate(zip(*COSTS.values(), strict=True))
        ),
    ],
)
def test_summaries_are_left_out_with_a_note(rows):
    answer = cli_json("analyze", write("runs.csv", f"{LONG}{rows}\n"), *OPTIONS)
    assert answer["comparison"]["pairs"][0]["p"] == stats.wilcoxon(*COSTS.values()).pvalue == 1 / 16
    assert "as totals, means or deviations: line 12" in answer["notes"][0]


def test_a_name_that_only_sounds_like_a_summary_stays():
    runs, notes = read(LONG.replace("GA", "mean") + "max,i0,7\nmax,i1,9\n", NAMED)
    assert len(runs) == 12 and "mean is taken as a level" in notes
    names = {"i0": "pequeña", "i1": "media", "i2": "max-cut-3", "i3": "total_15.txt"}
    text = LONG
    for old, new in names.items():
        text = text.replace(old, new)
    assert len(read(text, NAMED)[0]) == 10


@pytest.mark.parametrize(
    "text",
    [
        wide("Instance,GA,SA", "i{i},{ga},{sa}", "Average,308,300\nSource: our own runs"),
        wide("Tabla 3. Resultados;;\n;;\n;GA;SA", "i{i};{ga},0;{sa},0"),
        wide("Problem   GA   SA", "i{i}   {ga}   {sa}"),
        wide("| Instance | GA | SA |\n|---|--:|--:|", "| i{i} | {ga} | **{sa}** |"),
        wide("Instance,n,BKS,GA,SA,Best found,Mean,Winner", "i{i},50,90,{ga},{sa},{sa},1,SA"),
        wide("Instance,GA cost,GA time (s),SA cost,SA time (s)", "i{i},{ga},1.5,{sa},9"),
        wide("Instance,GA best,GA avg,GA std,SA", "i{i},90,{ga},3,{sa}"),
        wide("Instancia;GA;;;SA;;\n;Prom.;Mín.;Desv.;Prom.;Mín.;Desv.", "i{i};{ga};9;1;{sa};8;2"),
        wide(",GA,,SA,\nInstance,Cost,Time,Cost,Time", "i{i},{ga},1,{sa},2"),
        wide("SA,Instance,GA", "{sa},i{i},{ga}"),
        wide(",instance,GA,SA", "{i},i{i},{ga},{sa}"),
        "Algorithm,i0,i1,i2,i3,i4,Total\nGA,106,207,308,409,510,1540\nSA,100,200,300,400,500,1500",
        LONG.replace("algorithm,instance,cost", "Método,Instancia,Costo"),
        LONG.replace("algorithm,instance,cost", "who,instance,tardiness"),
    ],
)
def test_every_layout_of_one_table_reads_alike_with_no_options(text):
    runs, notes = read(text)
    assert sorted(runs) == sorted(RUNS) and "Read as a" in notes


def test_replicates_in_columns():
    both = sorted([*RUNS, *((name, instance, cost + 0.5) for name, instance, cost in RUNS)])
    by_row = "".join(f"{a};{i};{c};{c},5;{c},25\n" for a, i, c in RUNS)
    for text in (
        f"algorithm;instance;Réplica 1;Réplica 2;Promedio\n{by_row}",
        wide("Instance,GA run 1,GA run 2,SA run 1,SA run 2", "i{i},{ga},{ga}.5,{sa},{sa}.5"),
        wide("Instance,GA,,SA,\n,R1,R2,R1,R2", "i{i},{ga},{ga}.5,{sa},{sa}.5"),
    ):
        assert sorted(read(text)[0]) == sorted(read(text, NAMED)[0]) == both


def test_cordobas_table_as_it_is_printed_gives_its_anova():
    header = (
        "Escenario\tFUNCIÓN OBJETIVO\t\t\tTIEMPO COMPUTACIONAL\n\tFA\tFB\tFC" + "\tR1\tR2\tR3" * 2
    )
    rows = [
        "\t".join(
            [str(cell + 1), *(str(2 * (cell >> bit & 1) - 1) for bit in range(3)), *row.split()]
        )
        for cell, row in enumerate(cordoba.RAW[37].strip().splitlines())
    ]
    file = write("table.txt", "\n".join([header, *rows]))
    for response, options in ("cost", []), ("time", ["--response", "tiempo computacional"]):
        found = [row["sum_sq"] for row in cli_json("analyze", file, *options)["anova"]]
        assert found == pytest.approx(cordoba.SUMS_OF_SQUARES[37, response], rel=1e-4)


def test_algorithms_may_have_names_like_measures_and_classes_like_replicates():
    runs = read("Instance,Best Fit,Worst Fit,Max-Min AS,DP,M\ni,1,2,3,4,5\nj,1,2,3,4,5")[0]
    assert [run[0] for run in runs[:5]] == ["Best Fit", "Worst Fit", "Max-Min AS", "DP", "M"]
    runs = read("Autor,C1,R1,R2,RC1\na,1,2,3,4\nb,1,2,3,4")[0]
    assert [run[1] for run in runs[:4]] == ["C1", "R1", "R2", "RC1"]


@pytest.mark.parametrize(
    ("text", "wanted", "message"),
    [
        ("i1,105,110\ni2,212,220\n", NOTHING, "line 1: has no header"),
        ("population,mutation,cost\n1,2,3\n4,5,6\n", NOTHING, "say with --factors"),
        ("instance,who,foo,bar\ni,a,1,2\ni,b,3,4\n", NOTHING, "several rows for an instance"),
        ("algorithm,instance,foo,bar\na,i,1,2\nb,i,3,4\n", NAMED, "unknown column 'cost'"),
        ("Instance,GA,SA\ni,1,2\nj,3,timeout\n", NOTHING, "line 3: SA: should be a number"),
        ("Instance,GA,SA\ni,910,920\nj,930,1.030\n", NOTHING, "could be a decimal or thousands"),
        ("Instance,GA,SA\ni,1,2\nLarge ones,,\ni,3,4\n", NOTHING, "line 3: has a label and no"),
    ],
)
def test_what_cannot_be_told_is_asked(text, wanted, message):
    with pytest.raises(InputError, match=message):
        read(text, wanted)


@pytest.mark.parametrize("name", ["runs.xlsx", "runs.ods"])
def test_a_workbook_reads_as_its_csv(name):
    table = pd.read_csv(io.StringIO(LONG))
    table["cost"] = table["cost"].replace(106, 1.125)  # as text, that would be unclear
    with pd.ExcelWriter(name) as book:
        pd.DataFrame({"about": ["our runs"]}).to_excel(book, sheet_name="Notes", index=False)
        table.to_excel(book, sheet_name="Año 1", index=False, startrow=2, startcol=1)
    expected = list(table.itertuples(index=False, name=None))
    runs, notes = read(Path(name), NAMED)
    assert runs == expected and "the sheet Año 1 is read, and not Notes" in notes
    assert read(Path(name), NAMED, sheet="año 1") == (expected, "")
    with pytest.raises(InputError, match="unknown sheet 'Ano 1'; did you mean 'Año 1'"):
        read(Path(name), sheet="Ano 1")


def test_merged_cells_unsaved_formulas_and_rival_sheets():
    book = openpyxl.Workbook()
    for row in [("instance", "algorithm", "cost"), ("i", "a", 1), (None, "b", "=1+1")]:
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.save("runs.xlsx")
    runs, notes = read(Path("runs.xlsx"), NAMED)
    assert [run[:2] for run in runs] == [("a", "i"), ("b", "i")] and "never saved" in notes
    book.copy_worksheet(book.active)
    book.save("runs.xlsx")
    with pytest.raises(InputError, match=r"several sheets .*: Sheet, Sheet Copy. Name one with"):
        read(Path("runs.xlsx"), NAMED)


def test_a_workbook_past_the_limits_or_damaged_is_refused_quickly():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "cost", 1
    book.save("far.xlsx")
    whole, began = Path("far.xlsx").read_bytes(), time.monotonic()
    Path("cut.xlsx").write_bytes(whole[:-40])
    for name, message in ("far.xlsx", "past a workbook's limits"), ("cut.xlsx", "cannot be read"):
        with pytest.raises(InputError, match=message):
            read(Path(name))
    assert time.monotonic() - began < 30


def test_any_other_binary_file_is_named():
    with zipfile.ZipFile("word", "w") as word, zipfile.ZipFile("zip", "w") as plain:
        word.writestr("word/document.xml", "")
        plain.writestr("runs.csv", LONG)
    pd.DataFrame({"cost": [1]}).to_parquet("parquet")
    files = {name: Path(name).read_bytes() for name in ("word", "zip", "parquet")}
    files |= {"gzip": gzip.compress(b"a"), "pdf": b"%PDF-1.7\n", ".xls": b"\xd0\xcf\x11\xe0\xa1"}
    files["not a text file"] = random.Random(1).randbytes(5000)
    for kind, data in files.items():
        Path("runs.csv").write_bytes(data)
        with pytest.raises(InputError, match=f"(?i){kind}"):
            read(Path("runs.csv"))


def gaps(known, runs="algorithm,instance,cost\nGA,a,150\nSA,a,140\nGA,b.25,202\nSA,b.25,201\n"):
    options = ["--best-known", write("known.csv", known)]
    answer = cli_json("analyze", write("runs.csv", runs), *OPTIONS, *options)
    return answer["comparison"]["standings"][0], " ".join(answer["notes"])


@pytest.mark.parametrize(
    ("known", "gap", "note"),
    [
        ("a,100\nb.25,200\n", 20.25, "has no header"),
        ("a 100\nb.25 200\n", 20.25, "has no header"),
        ("instance;BKS;source\na.txt;100,0;x\nb.25.vrp;200*;y\nAverage;150;\n", 20.25, "line 4"),
        ("instance,best\nA,100\nb.25,200\nb.25,200\n", 20.25, "repeats b.25"),
        ("instance,best\na,100\nb,7\nb.50,9\n", 40, "match no instance: b, b.50"),
        ("instance,best\na,100\na.txt,7\nb.25,0\n", 40, "no value, or 0, for b.25"),
    ],
)
def test_best_known_values_match_by_name(known, gap, note):
    first, notes = gaps(known)
    assert first["gap"] == pytest.approx(gap) and note in notes


def test_best_known_values_are_unique_and_of_a_like_quantity():
    for known, message in [
        ("instance,best\na,100\na,139\n", "line 3: repeats 'a' of line 2"),
        ("instance,vehicles\na,3\n", "holds vehicles, which cannot be compared with cost"),
    ]:
        write("known.csv", known)
        file = write("runs.csv", "algorithm,instance,cost\nGA,a,150\nSA,a,140\n")
        assert message in cli("analyze", file, "--best-known", "known.csv", status=2).stderr
    runs = "algorithm,instance,cost,vehicles,distance\nGA,a,3110,3,110\nSA,a,4100,4,100\n"
    first = gaps("instance,vehicles,distance\na,2,100\n", runs)[0]
    assert (first["gap"], first["gaps"]) == (10, {"vehicles": 1, "distance": 10})
    assert gaps("a,100\n", runs)[0]["gaps"] == {"distance": 10}
