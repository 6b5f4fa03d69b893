"""Tells the user what capping did."""

from tuner.designs.tune.conclusions import TuneConclusions
from tuner.designs.tune.savings import Savings
from tuner.report.blocks import Block, Text
from tuner.report.wording import count


def capping(conclusions: TuneConclusions) -> list[Block]:
    """Returns a paragraph on capping, if a run was capped or the study has tried to cap costs."""
    savings = conclusions.savings
    is_news = savings and (savings.capped or (conclusions.study.caps_cost and conclusions.finished))
    return [Text(savings_text(savings))] if savings and is_news else []


def savings_text(savings: Savings) -> str:
    stopped = f"Capping stopped {count(savings.capped, 'run')}"
    if savings.saved is None:
        return f"{stopped} for being slow. Their times count as lower bounds, not as failures."
    text = f"{stopped}, which saved about {savings.saved:.0f} % of the solver's time."
    if savings.correlation is None:
        return f"{text} Too few runs told their progress to judge any by."
    if savings.correlation >= 0.8:
        how = "well"
    elif savings.correlation >= 0.5:
        how = "fairly well"
    else:
        how = "poorly"
    return (
        f"{text} Among the runs that went on regardless, the standing after a quarter of a run "
        f"predicted its end {how}: their rank correlation is {savings.correlation:.2f}."
    )
