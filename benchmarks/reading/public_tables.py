"""Twenty tables of results from public repositories, each with a model-written reading in pandas.

A reading has the columns `entry`, `instance` and `value`. A table of one algorithm has none.
"""

from pathlib import Path
from typing import Any

import pandas as pd


def _num(s: Any) -> Any:
    return pd.to_numeric(s, errors="coerce").astype(float)


def _long(entry: Any, instance: Any, value: Any) -> pd.DataFrame:
    table = pd.DataFrame({"entry": entry, "instance": instance, "value": _num(value)})
    table["instance"] = table["instance"].astype(str).str.strip()
    return table.reset_index(drop=True)


def _wide(table: pd.DataFrame, instance: Any, columns: Any) -> pd.DataFrame:
    """Stacks the columns. They are given by entry, or as a list of entries."""
    if not isinstance(columns, dict):
        columns = {c: c for c in columns}
    return pd.concat([_long(e, instance, table[c]) for e, c in columns.items()], ignore_index=True)


def _sheet(path: Path) -> pd.DataFrame:
    return pd.read_excel(path, header=None, engine="openpyxl")


def _markdown(path: Path, start: str) -> pd.DataFrame:
    """The first pipe table whose header begins with start, emphasis removed."""
    lines = [x.strip() for x in path.read_text(encoding="utf-8").splitlines()]
    i = next(i for i, x in enumerate(lines) if x.startswith(start))
    rows = []
    while i < len(lines) and "|" in lines[i]:
        rows.append([c.strip(" *_`") for c in lines[i].strip("|").split("|")])
        i += 1
    return pd.DataFrame(rows[2:], columns=rows[0])


def wvcp_mcts(path: Path) -> pd.DataFrame:
    table = _sheet(path)
    body = table.iloc[2:163]
    return _wide(body, body[0], {table.iat[0, c]: c + 1 for c in (4, 8, 12)})


def fllc(path: Path) -> pd.DataFrame:
    table = _sheet(path)
    body = table[table[0].astype(str).str.match(r"\d+-")]
    return _wide(body, body[0], {"BC-Benders": 2, "MsILS": 5, "MsBVNS": 8})


def wtdp(path: Path) -> pd.DataFrame:
    body = _sheet(path).iloc[2:]
    return _wide(body, body[0], {"VNS": 10, "GRASP": 15, "GA": 20})


def trains(path: Path) -> pd.DataFrame:
    table = _sheet(path)
    body = table[table[0] == "BigMComplete"]
    return _wide(body, body[1], {"bigm_lazy": 4, "maxsat_ddd": 9})


def drflp(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path)
    return _wide(table, table["Instance"], table.columns[1:])


def dckp(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path)
    return _long(table["Method"], table["Instance"], table["Profit"])


def triple_roman(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path)
    return _wide(
        table, table["Graph Name"], {a: f"Melhor Fitness ({a})" for a in ("ACO-FL", "FL-GA")}
    )


def unit_commitment(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path, index_col=False)
    runs = _wide(
        table, table["nameins"], {c[2:]: c for c in table if c.startswith("z_") and c != "z_lp"}
    )
    runs["value"] = runs["value"].where((runs["value"] > 0) & (runs["value"] < 1e70))
    return runs


def tsp_meta(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path)
    return _wide(table, table["6"], table.columns[2:])


def pace_vc(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path)
    runs = _wide(
        table,
        table["instance"],
        {
            "cplex": "cplex_objective",
            "gurobi_single_core": "gurobi_objective",
            "gurobi_four_core": "gurobi_four_coure_objective",
            "glucose (converted vc)": "glucose_result (converted vc)",
        },
    )
    runs["value"] = runs["value"].where(runs["value"] > 0)
    return runs


def gclcs(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path)
    return _wide(table, table["instance"], {"A*": "A*-obj", "Autimata": "Autimata-obj"})


def saes_ml(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path)
    table = table[table["MetricName"] == "accuracy"]
    return _long(table["Algorithm"], table["Instance"], table["MetricValue"])


def nurse_rostering(path: Path) -> pd.DataFrame:
    table = _markdown(path, "Instances |").replace(",", "", regex=True)
    return _wide(table, table["Instances"], table.columns[1:])


def maxcut(path: Path) -> pd.DataFrame:
    table = _markdown(path, "| graph |")
    return _wide(
        table, table["graph"], [c for c in table.columns[3:] if c not in ("Gap", "Improvement")]
    )


def scmamp_rgg(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path, dtype=str)
    return _long(table["Algorithm"], table["Size"] + " " + table["Radius"], table["Evaluation"])


def fjsp_decoder(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path)
    return _long(table["method"], table["instance_id"], table["eligible"])


def mwids(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path)
    return _wide(table, pd.Series(table.index + 1), table.columns)


def jmetalpy_hv(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path, sep="\t")
    return _wide(table, table["Problem"], table.columns[1:])


# Each table's GitHub repository, commit, path and reading.
TABLES = [
    ("Cyril-Grelier/gc_wvcp_mcts", "8dc98d509b8f", "xlsx_files/mcts_greedy.xlsx", wvcp_mcts),
    ("GRAFO-URJC/VNS-FLLC", "8582dc3c22e2", "results.xlsx", fllc),
    ("StefanKapunac/wtdp_public", "74d92d430c1c", "test/comparisonAll.xlsx", wtdp),
    (
        "luteberget/maxsattrainscheduling",
        "ab9eeebe1608",
        "docs/2022-05-16 comparison with iterations.xlsx",
        trains,
    ),
    ("GRAFO-URJC/DRFLP", "a708f9faac6b", "statistical-tests/drflp.csv", drflp),
    (
        "ThallesFelipe/DCKP-Matheuristics",
        "e0e078ee8103",
        "results/analysis/etapa2/gap_analysis.csv",
        dckp,
    ),
    (
        "isrreal/Triple-Roman-Domination-in-graphs",
        "929ec5998d46",
        "Tabelas/ACOFLxFLGA-C-P-S-T/consolidaded/acofl-x-flga-cpst.csv",
        triple_roman,
    ),
    ("urieliram/Matheuristics_UCP", "1704801c14b3", "stat.csv", unit_commitment),
    ("deno750/TSP_Optimization", "3ef6fa7ab261", "results/meta_heuristics_opt.csv", tsp_meta),
    ("acco93/filo2", "ffee4ce1b445", "results/csvs/filo2-b.csv", None),
    (
        "daajoe/pace2019_vc_instances",
        "907462ea3454",
        "0_instance_selection/classification/PACE2019_benchmark_selection_process_runtime_1st.csv",
        pace_vc,
    ),
    ("kartelj/gclcs_public", "ecec294d8918", "results/sohel_data_all.csv", gclcs),
    ("jMetal/SAES", "97e152b8c07e", "notebooks/ml/ml_data.csv", saes_ml),
    ("ORProjects/NRP", "859496210ef8", "ComputationalResults/README.md", nurse_rostering),
    ("zhumingpassional/Maxcut_CSCI", "5b6f04352075", "README.md", maxcut),
    ("b0rxa/scmamp", "3cf4d8b97597", "inst/loading_tests/rgg_complete_experiment.out", scmamp_rgg),
    (
        "Aekarkinli/jssp-fjsp-exact-vs-metaheuristic",
        "aeafad36d6c7",
        "results/derived/ablation_decoder.csv",
        fjsp_decoder,
    ),
    ("StefanKapunac/mwids_public", "988fd06216a6", "stats_data/random.csv", mwids),
    (
        "jMetal/jMetalPy",
        "8cca58986876",
        "examples/experiment/latex/statistical/Mean-HV.csv",
        jmetalpy_hv,
    ),
    ("tiagofunk/Algoritmo-GRASP-TOP", "6a22323b7814", "experiments/result.csv", None),
]
