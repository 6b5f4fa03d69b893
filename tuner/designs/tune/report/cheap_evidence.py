"""Shows what short runs, small instances and an earlier study gave the search."""

import statistics
from typing import Any

from matplotlib.figure import Figure

from tuner.designs.tune.cheap_evidence import Move, Worth
from tuner.designs.tune.conclusions import TuneConclusions
from tuner.designs.tune.warm_start import unmatched_parameters
from tuner.report.blocks import Block, Picture, Table, Text, rounded
from tuner.report.output.drawing import BLUE, label
from tuner.report.wording import count, listed

SHORTEST_TIMED = 0.02  # seconds; in a quicker full run, our own work hides the solver's
USES = {
    "heeded": "kept: the runs did not rule it out",
    "dropped": "dropped: it did not predict the real runs",
    "all alike": "dropped: every setting cost the same. Can the solver use that limit?",
    "no cheaper": "given up: its runs take almost as long as real ones",
    "too few runs": "too few of its runs worked, or were made, to guide the search",
}


def worth_of_sources(conclusions: TuneConclusions) -> list[Block]:
    """Returns a table of the sources, and sentences on how they differ from the real runs."""
    if (found := conclusions.cheap_evidence) is None:
        return []
    caption = (
        "These sources only guide the search, and have no part in the race or the final test. The "
        "correlation is of their ratings with the real runs' scores, with a 95 % interval."
    )
    header = [
        "source",
        "runs",
        "failed",
        "as full runs",
        "time of one",
        "correlation",
        "in the end" if conclusions.status == "finished" else "so far",
    ]
    blocks: list[Block] = [Table("sources", caption, header, list(map(_row, found.worths)))]
    study = conclusions.study
    for earlier in study.earlier_runs[:1]:
        blocks += map(Text, unmatched_parameters(str(study.warm_start), earlier.space, study.space))
    if moves := conclusions.moves:
        blocks.append(
            Text(f"These best values move with a run's length: {'; '.join(map(_move, moves))}.")
        )
    elif found.shortest and conclusions.status == "finished":
        blocks.append(Text("The runs do not show that any best value moves with a run's length."))
    return blocks


def slow_short_runs(conclusions: TuneConclusions) -> list[str]:
    """Returns a warning if runs that the budget counted as short were hardly quicker."""
    worths = conclusions.cheap_evidence.worths if conclusions.cheap_evidence else []
    most = conclusions.study.settings.cheap.most_price
    walls = [run.outcome.wall for run in conclusions.real_runs if run.outcome]
    slow = [each.name for each in worths if (each.time or 0) > most and each.use != "no cheaper"]
    if not slow or statistics.median(walls) < SHORTEST_TIMED:
        return []
    return [
        f"The {listed(slow)} took almost as long as full ones, though budget.runs counts them as "
        "far less. Check that the solver keeps to the limit that it is told. If it is slow to "
        "start, use a budget in time."
    ]


def _row(worth: Worth) -> tuple[Any, ...]:
    correlation = "{:.2f} ({:.2f} to {:.2f})".format(*own) if (own := worth.correlation) else None
    spent = rounded(float(worth.full_runs))
    time = None if worth.time is None else f"{rounded(100 * worth.time, 2):g} %"
    return worth.name, worth.runs, worth.failures, spent, time, correlation, USES[worth.use]


def _move(move: Move) -> str:
    short, full = (rounded(v, 2) if isinstance(v, float) else v for v in (move.short, move.full))
    return f"{move.parameter} is best at about {short} in {move.runs}, but {full} in full runs"


def cheap_against_real(conclusions: TuneConclusions) -> list[Block]:
    """Returns a plot of the real runs' scores against each source's ratings."""
    if not (pairs := conclusions.cheap_evidence.pairs if conclusions.cheap_evidence else {}):
        return []

    def draw(figure: Figure) -> None:
        panels = figure.subplots(1, len(pairs), sharey=True, squeeze=False)[0]
        for panel, (name, (rated, scores)) in zip(panels, pairs.items(), strict=True):
            panel.scatter(rated, scores, s=12, color=BLUE, alpha=0.6, linewidths=0)
            panel.set(xlabel=f"score expected from\n{label(name)}")
        panels[0].set(ylabel="score in real runs")

    caption = (
        "Each dot is a configuration, and lower scores are better. The dots rise to the right if a "
        "source ranks configurations as the real runs do."
    )
    return [Picture("cheap-against-real", caption, draw)]


def cheap_methods(conclusions: TuneConclusions) -> str:
    """Returns the sentence for the methods paragraph, or "" if no source had a run."""
    worths = conclusions.cheap_evidence.worths if conclusions.cheap_evidence else []
    used = [f"{each.name} ({count(each.runs, 'run')})" for each in worths if each.runs]
    if not used:
        return ""
    return (
        f"The search also learnt from {listed(used, len(used))}, by co-kriging, as far as these "
        "predicted the real runs."
    )
