"""Builds the two saved views that a study's links open: a table of trials, and charts.

MLflow loads only the first hundred runs, and a saved view cannot pin any others. The best hundred
trials are too alike to make useful charts. So the charts' view has its own order: the summary, the
trials with a role such as the chosen one, and then the rest at random.
"""

import json
from typing import Any

from tuner.tracking.curves import CURVES
from tuner.tracking.description import LONGEST_TAG
from tuner.tracking.experiment import CHARTS, TABLE, mlflow_key
from tuner.tracking.trials.joined import ENTRY_TAG, Board
from tuner.tracking.trials.leaderboard import ORDER_TAG, ROW
from tuner.tracking.trials.readable import ESTIMATED, MEAN, TESTED, gain_name

MOST_COLUMNS, MOST_CHARTED = 30, 6  # the most parameters in the table, and in the charts
PADDING, LETTER, NARROWEST = 20, 7, 75  # pixels of a column; the narrowest has room for 0.1234
SECTIONS = {"course": "The study, by its runs", "parameters": "Parameters"}


def views_of(board: Board) -> dict[str, str]:
    """Returns each saved view by its name, as the JSON that MLflow's UI reads.

    Parameters are left out, the least important first, until an older server would take it.
    """
    declared = {p.name: p.declared_name for e in board.study.entries for p in e.space.parameters}
    names = list(dict.fromkeys(declared[name] for name in board.conclusions.important_parameters()))
    for count in range(min(len(names), MOST_COLUMNS), -1, -1):
        views = _views(board, names[:count])
        if max(map(len, views.values())) <= LONGEST_TAG:
            break
    return views


def columns(widths: dict[str, int]) -> dict[str, Any]:
    """Returns the part of a view that shows these columns, in this order and at these widths."""
    # The date cannot be hidden, so it is cut down to its mark of success or failure.
    every = {"attributes.`Run Name`": 190, "runDateAndNestInfo": 46} | widths | {"duration": 80}
    return {"selectedColumns": list(widths), "columnOrder": list(every), "columnWidths": every}


def _figures(board: Board) -> list[str]:
    """Returns the metrics that the table shows. The final test's come first."""
    found, objectives = board.conclusions, board.study.objectives
    names = [MEAN + name for name in objectives]
    if len(objectives) > 1:
        names = [TESTED + name for name in objectives if found.tested] + names
    elif board.study.tunings:
        names = [f"test_{objectives[0]}", *names]
    elif board.gains and len(board.study.entries) == 1:
        names = [gain_name(ESTIMATED, objectives, found.trial_gains.unit)]
    if found.gain and found.gain.mean is not None and len(objectives) == 1:
        names.insert(0, gain_name(TESTED, objectives, found.gain.unit))
    has_failures = any(map(board.has_failures, board.keys.values()))
    return [*names, "runs", *["failures"] * has_failures]


def _views(board: Board, parameters: list[str]) -> dict[str, str]:
    keys = [("metrics", name) for name in _figures(board)] + [("params", n) for n in parameters]
    widths = {
        f"{kind}.`{mlflow_key(name)}`": min(max(PADDING + LETTER * len(name), NARROWEST), 250)
        for kind, name in keys
    }
    if board.study.tunings:
        widths = {f"tags.`{ENTRY_TAG}`": 160} | widths
    if board.unreliable or (board.chosen is not None and board.note(board.chosen)):
        widths["tags.`tuner.note`"] = 1000
    table: dict[str, Any] = {"orderByKey": f"metrics.`{ROW}`", "orderByAsc": True}
    table |= columns(widths) | {"runsHiddenMode": "SHOW_ALL"}
    table["compareRunSections"] = [
        {"uuid": key, "name": name, "display": True, "isReordered": True, "isGenerated": False}
        for key, name in SECTIONS.items()
    ]
    table |= {
        "compareRunCharts": _charts(board, "gain" if board.gains else "rank", len(parameters)),
        "isAccordionReordered": True,
    }
    charts = table | {"orderByKey": f"tags.`{ORDER_TAG}`", "orderByAsc": True}
    # Gains of different tunings cannot be set against each other, so there the winners go first.
    return {TABLE: json.dumps(charts if board.study.tunings else table), CHARTS: json.dumps(charts)}


def _charts(board: Board, metric: str, most: int) -> list[dict[str, Any]]:
    """Returns the charts of `metric` against the most important parameters, and of the curves."""
    names = list(
        map(mlflow_key, board.conclusions.important_parameters()[: min(MOST_CHARTED, most)])
    )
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
