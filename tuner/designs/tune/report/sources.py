"""Shows the chosen parameters, with the changes that carry the gain first."""

from dataclasses import replace

from tuner.base.notes import some
from tuner.designs.common.final_test_report import parameter_table
from tuner.designs.tune.conclusions import TuneConclusions
from tuner.designs.tune.sources import Source
from tuner.report.blocks import Block, Text, rounded

CARRYING = 0.25  # of the largest change's gain: a change with less is not named as carrying any


def parameters_and_sources(conclusions: TuneConclusions) -> list[Block]:
    """Returns the table of the parameters, and sentences on where the gain comes from."""
    table, sources = parameter_table(conclusions), conclusions.sources
    by_name = {each.parameter: each for each in sources}
    places = {name: place for place, name in enumerate(by_name)}
    rows = sorted(table.rows, key=lambda row: places.get(row[0], len(places)))
    if all(each.gain is None for each in sources):
        unknown = f"The runs do not show which change carries the gain. {_ablate(conclusions)}"
        return [replace(table, rows=rows), *([Text(unknown)] if len(sources) > 1 else [])]
    is_percent = sources[0].unit == "percent"
    heading = f"{'measured' if sources[0].is_measured else 'estimated'} gain"
    header = [*table.header, f"{heading}, %" if is_percent else heading]
    rows = [(*row, _cell(by_name.get(row[0]))) for row in rows]
    return [replace(table, header=header, rows=rows), Text(_sentences(conclusions))]


def _cell(source: Source | None) -> str:
    if source is None:
        return ""
    if source.is_negligible:
        return "next to none"
    if source.gain is None:
        return "unknown"
    return f"{rounded(source.gain, 2):g}{'' if source.is_sure else ' (may be none)'}"


def _sentences(conclusions: TuneConclusions) -> str:
    sources = conclusions.sources
    largest = max(each.gain or 0 for each in sources)
    carrying = [s.parameter for s in sources if s.is_sure and (s.gain or 0) >= CARRYING * largest]
    gain = "The gain" if conclusions.gain and conclusions.gain.verdict == "better" else "Any gain"
    comes = "comes" if sources[0].is_measured else "seems to come"
    text = f"{gain} {comes} mostly from {some(carrying)}."
    whole = conclusions.gain.mean if conclusions.gain else None
    carried = sum(each.gain or 0 for each in sources if each.parameter in carrying)
    if whole and carried < whole / 2:
        loses = "loses" if sources[0].is_measured else "seems to lose"
        text = (
            f"No change carries most of {gain.lower()} alone. Undoing one {loses} most for "
            f"{some(carrying)}."
        )
    if not (carrying and sources[0].is_sure):  # a doubtful change may well carry more than these
        text = "The runs do not show which change carries most of any gain."
    if idle := [each.parameter for each in sources if each.is_negligible]:
        on = f" on {conclusions.study.objectives[0]}" if conclusions.holdings else ""
        text += f" These changes have next to no effect{on}: {some(idle)}."
    if conclusions.holdings:
        text += " Undoing any change may break a constraint, which these figures leave out."
    base = "the cost without it" if sources[0].is_measured else "the defaults' cost"
    unit = f", in percent of {base}" if sources[0].unit == "percent" else ""
    text += f" A change's gain is what undoing it alone would lose{unit}."
    text += " The gains need not add up."
    if sources[0].is_measured:
        return f"{text} The study's ablation has measured them."
    return f"{text} They are estimates from the search's runs. {_ablate(conclusions)}"


def _ablate(conclusions: TuneConclusions) -> str:
    return f"`tuner ablate {conclusions.study.name}` measures each change."
