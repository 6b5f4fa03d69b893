"""Builds the two saved views that a study's links open: a table of trials by gain, and charts.

MLflow loads only the first hundred runs, and a saved view cannot pin any others. The best hundred
trials are too alike to make useful charts. So the charts' view has its own order: the summary, the
trials with a role such as the chosen one, and then the rest at random.
"""

import json
from typing import Any

from tuner.tracking.curves import CURVES
from tuner.tracking.experiment import CHARTS, TABLE, mlflow_key
from tuner.tracking.joined import ENTRY_TAG, Board
from tuner.tracking.leaderboard import GAINS, ORDER_TAG

MOST_COLUMNS, MOST_CHARTED = 30, 6  # the most parameters in the table, and in the charts
SECTIONS = {"course": "The study, by its runs", "parameters": "Parameters"}


def views_of(board: Board) -> dict[str, str]:
    """Returns each saved view by its name, as the JSON that MLflow's UI reads."""
    spaces = [entry.space for entry in board.study.entries]
    names = dict.fromkeys(p.declared_name for each in spaces for p in each.free or each.parameters)
    metrics = GAINS if board.gains else ("rank", "score")
    has_failures = any(map(board.has_failures, board.keys.values()))
    counts = ("runs", "failures") if has_failures else ("runs",)
    columns = [f"metrics.`{name}`" for name in (*metrics, *counts)]
    columns += [f"params.`{mlflow_key(name)}`" for name in list(names)[:MOST_COLUMNS]]
    widths = dict.fromkeys(columns, 96)
    if board.study.tunings:
        widths = {
            f"tags.`{ENTRY_TAG}`": 160,
            f"metrics.`test_{board.study.objectives[0]}`": 96,
        } | widths
    if board.unreliable or (board.chosen is not None and board.note(board.chosen)):
        widths["tags.`tuner.note`"] = 1000
    table = {
        "orderByKey": columns[0],
        "orderByAsc": not board.gains,
        "selectedColumns": list(widths),
    }
    table |= {"columnWidths": widths | {"attributes.`Run Name`": 260}, "runsHiddenMode": "SHOW_ALL"}
    table["compareRunSections"] = [
        {"uuid": key, "name": name, "display": True, "isReordered": True, "isGenerated": False}
        for key, name in SECTIONS.items()
    ]
    table |= {"compareRunCharts": _charts(board, metrics[0]), "isAccordionReordered": True}
    charts = table | {"orderByKey": f"tags.`{ORDER_TAG}`", "orderByAsc": True}
    # Gains of different tunings cannot be set against each other, so there the winners go first.
    return {TABLE: json.dumps(charts if board.study.tunings else table), CHARTS: json.dumps(charts)}


def _charts(board: Board, metric: str) -> list[dict[str, Any]]:
    """Returns the charts of `metric` against the most important parameters, and of the curves."""
    names = list(map(mlflow_key, board.conclusions.important_parameters()[:MOST_CHARTED]))
    parallel = {"selectedParams": names, "selectedMetrics": [metric], "showAllRuns": True}
    charts: list[tuple[str, str, dict[str, Any]]] = [("parameters", "PARALLEL", parallel)]
    for name in names:
        axes = {"xaxis": {"key": name, "type": "PARAM"}, "yaxis": {"key": metric, "type": "METRIC"}}
        charts.append(("parameters", "SCATTER", axes | {"runsCountToCompare": 1000}))
    for name in CURVES:
        line = {"metricKey": name, "xAxisKey": "step", "scaleType": "linear", "lineSmoothness": 0}
        charts.append(("course", "LINE", line))
    return [
        {"uuid": f"chart-{number}", "metricSectionId": section, "type": kind, "deleted": False}
        | {"isGenerated": False, **settings}
        for number, (section, kind, settings) in enumerate(charts)
    ]
