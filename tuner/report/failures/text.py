"""Puts the groups of failed runs into lines for the terminal, and into blocks for the report."""

from tuner.report.blocks import Block, Text
from tuner.report.conclusions import Conclusions
from tuner.report.failures.groups import FailureGroup, failure_groups
from tuner.report.wording import count, output_tail

MOST_IN_A_SUMMARY = 12  # groups. The report has all of them


def failure_text(conclusions: Conclusions) -> str:
    """Returns the largest groups as lines of text, or an empty text if no run failed."""
    groups = failure_groups(conclusions)
    lines = list(map(_lines, groups[:MOST_IN_A_SUMMARY]))
    if rest := groups[MOST_IN_A_SUMMARY:]:
        runs, ways = count(sum(each.count for each in rest), "more run"), count(len(rest), "way")
        lines.append(f"  {runs} failed in {ways} more, which the report lists.")
    return "\n".join(["Failed runs:", *lines]) if lines else ""


def failure_blocks(conclusions: Conclusions) -> list[Block]:
    groups = failure_groups(conclusions)
    return [Text("\n".join(map(_lines, groups)), "code") if groups else Text("No run failed.")]


def _lines(group: FailureGroup) -> str:
    lines = [f"  {group.count} × {group.kind}: {group.cause}"]
    lines += filter(None, [group.where and f"    {group.where}", output_tail(group.output)])
    return "\n".join([*lines, f"    reproduce: {group.reproduce}"])
