"""Shows how much the gain varies between tunings, and where their winners agree."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from tuner.designs.repeated.tunings import Spread, agreement_of, spread_of
from tuner.designs.tune.conclusions import TuneConclusions
from tuner.designs.tune.report.methods import search_methods
from tuner.report.blocks import Table, rounded
from tuner.report.wording import amount, listed
from tuner.statistics.gain import Gain

Gains = Sequence[Gain | None]
WORDS = {
    "agreed": "The winners agree on {}.",
    "default": "All leave {} at the default.",
    "free": "They differ widely on {}, which may matter little, or offset each other.",
}


def spread_text(spread: Spread) -> str:
    """Returns a phrase such as "from 3.1 % to 4.0 %, with a mean of ..."."""
    least, most, mean = (amount(x, spread.unit) for x in (spread.least, spread.most, spread.mean))
    deviation = amount(spread.deviation or 0, spread.unit)
    return f"from {least} to {most}, with a mean of {mean} and a standard deviation of {deviation}"


def agreement(tunings: Sequence[TuneConclusions]) -> dict[str, str]:
    study, winners = tunings[0].study, [each.best.params for each in tunings if each.best]
    return dict(agreement_of(study.space, study.defaults, winners)) if len(winners) > 1 else {}


def agreement_sentences(tunings: Sequence[TuneConclusions]) -> list[str]:
    found = agreement(tunings)
    names = {word: [name for name in found if found[name] == word] for word in WORDS}
    return [WORDS[word].format(listed(own, 8)) for word, own in names.items() if own]


def winners_table(
    name: str, subject: str, tunings: Sequence[TuneConclusions], gains: Gains
) -> Table:
    """Returns a table with a column for each tuning: its runs, its gain and its winner's values."""
    space, defaults, words = tunings[0].study.space, tunings[0].study.defaults, agreement(tunings)
    configs = [defaults, *(each.best.params if each.best else {} for each in tunings)]
    unit = ", %" if any(each and each.unit == "percent" for each in gains) else ""
    rows: list[list[Any]] = [
        ["runs", "", None, *(len(each.finished) for each in tunings)],
        [f"gain{unit}", "", None, *(rounded(each.mean) if each else None for each in gains)],
        *(
            [
                p.name,
                p.describe(),
                *(p.spelled(c[p.name]) if p.name in c else None for c in configs),
            ]
            for p in space.free
        ),
    ]
    header = [
        f"of {subject}",
        "range",
        "defaults",
        *(f"tuning {at + 1}" for at in range(len(tunings))),
    ]
    caption = f"The winner of each tuning of {subject}."
    if words:
        header.append("the winners")
        rows = [[*row, word] for row, word in zip(rows, ["", "", *words.values()], strict=True)]
        caption += (
            ' "Agreed" values lie within a quarter of the range, and "free" ones span half of it '
            "or more. A few tunings may agree by chance."
        )
    return Table(name, caption, header, rows)


def searches_methods(tunings: Sequence[TuneConclusions]) -> str:
    """Returns the sentences on how most of the tunings found their winners."""
    [(text, alike)] = Counter(map(search_methods, tunings)).most_common(1)
    return text + (
        f" That describes {alike} of the {len(tunings)} tunings." if alike < len(tunings) else ""
    )


def tunings_json(tunings: Sequence[TuneConclusions], gains: Gains) -> dict[str, Any]:
    spread = spread_of(gains)
    rows = [
        {
            "name": each.study.name,
            "runs": len(each.finished) + len(each.left_out),
            "params": each.with_plain_params(each.best).params if each.best else None,
            "gain": asdict(gain) if gain else None,
        }
        for each, gain in zip(tunings, gains, strict=True)
    ]
    return {"tunings": rows, "gain": spread and asdict(spread), "agreement": agreement(tunings)}
