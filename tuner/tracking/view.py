"""The saved view that a study's link opens: its trials by gain, and charts."""

import json
from typing import Any

from tuner.tracking.curves import CURVES
from tuner.tracking.experiment import VIEW, mlflow_key
from tuner.tracking.leaderboard import GAINS, Leaderboard

MOST_COLUMNS, MOST_CHARTED = 30, 6
SECTIONS = {"parameters": "Parameters", "course": "The study, by its runs"}


def view_of(board: Leaderboard, pinned: list[str]) -> str:
    spaces = [entry.space for entry in board.study.entries]
    names = dict.fromkeys(p.declared_name for each in spaces for p in each.free or each.parameters)
    has_test = board.conclusions.gain is not None
    metrics = [*GAINS, *["test_gain"] * has_test] if board.gains else ["rank", "score"]
    columns = [f"metrics.`{name}`" for name in (*metrics, "runs", "failures")]
    columns += [f"params.`{mlflow_key(name)}`" for name in list(names)[:MOST_COLUMNS]]
    widths = dict.fromkeys(columns, 100)
    if board.chosen is not None and board.note(board.chosen):
        columns.append(note := "tags.`tuner.note`")
        widths[note] = 900
    view = {"orderByKey": columns[0], "orderByAsc": not board.gains, "selectedColumns": columns}
    view |= {"columnOrder": columns, "columnWidths": widths}
    view |= {"runsPinned": pinned, "runsHiddenMode": "SHOW_ALL"}
    view["compareRunSections"] = [
        {"uuid": key, "name": name, "display": True, "isReordered": True, "isGenerated": False}
        for key, name in SECTIONS.items()
    ]
    view |= {"compareRunCharts": _charts(board, metrics[0]), "isAccordionReordered": True}
    return json.dumps(view)


def _charts(board: Leaderboard, metric: str) -> list[dict[str, Any]]:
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
        {"uuid": f"{VIEW}-{number}", "metricSectionId": section, "type": kind, "deleted": False}
        | {"isGenerated": False, **settings}
        for number, (section, kind, settings) in enumerate(charts)
    ]
