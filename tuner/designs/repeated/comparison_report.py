"""Puts the conclusions of a comparison that tunes its entries into sentences, tables and plots."""

import itertools
from collections import Counter
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

from tuner.base.limits import LENGTHS
from tuner.base.units import format_duration
from tuner.designs.ablation.conclusions import finished_ablation
from tuner.designs.ablation.presentation import ablation_blocks
from tuner.designs.common.constraints import table_of_holdings
from tuner.designs.common.fixed_report import provisional
from tuner.designs.compare import report
from tuner.designs.compare.presentation import (
    deciding_pair,
    heeding_constraints,
    short_verdict,
    tests_methods,
)
from tuner.designs.repeated.comparison import SUPERSEDED, TunedConclusions
from tuner.designs.repeated.tunings import spread_of
from tuner.designs.repeated.tunings_report import (
    agreement_sentences,
    searches_methods,
    tunings_json,
    winners_table,
)
from tuner.designs.tune.report.answer import ENDED_EARLY, values_on_edges
from tuner.report.blocks import Block, Picture, Section, Table, Text, rounded
from tuner.report.conclusions import Conclusions
from tuner.report.convergence import convergence
from tuner.report.output.drawing import legend
from tuner.report.presentation import Presentation, Scope
from tuner.report.wording import amount, count, listed
from tuner.runs.feasibility import broken
from tuner.statistics.comparison import Comparison
from tuner.study.study import Budget

if TYPE_CHECKING:
    from matplotlib.figure import Figure

UNEQUAL_SHARES = 1.5  # the largest share of a budget in time over the least, which gets a warning
FEW_REPEATS = 3  # with so few, only a large lead can be told from the luck of tuning


class TunedPresentation(Presentation):
    conclusions: TunedConclusions

    def answer(self) -> list[Block]:
        found = self.conclusions
        if (comparison := found.comparison) is None:
            why = "The comparison has no task that every entry has run."
            if found.status != "finished":
                why = "There is no result yet: the entries are compared once all are tuned."
            return [Text(why, "answer"), self._effort_table()]
        return [
            *provisional(found),
            *map(Text, comparison.notes),
            Text(self._verdict(comparison), "answer"),
            *([Text(self._change_of_ranking(comparison))] if found.before else []),
            self._before_and_after(comparison),
            *table_of_holdings(found.entry_holdings),
            *([Text(ENDED_EARLY)] if found.metadata.was_ended_early else []),
        ]

    def verdict(self) -> str:
        return short_verdict(self.conclusions.comparison, self.conclusions.entry_holdings)

    def _verdict(self, comparison: Comparison) -> str:
        found, repeats = self.conclusions, self.conclusions.study.repeats
        text = heeding_constraints(comparison, found.entry_holdings, found.study.objectives[0])
        if repeats == 1:
            return (
                f"{text} Each entry was tuned once, so this is about these configurations, and not "
                "about the algorithms: another tuning may end otherwise. `repeats` counts that."
            )
        pair = deciding_pair(comparison, found.entry_holdings) or comparison.pairs[0]
        if lead := found.leads.get((pair.first, pair.second)):
            mean, low, high = (amount(x, "percent") for x in (lead.mean, lead.low, lead.high))
            text += (
                f" Over tunings and instances, the mean lead of {pair.first} over {pair.second} is "
                f"{mean} of their mean (95 % confidence interval {low} to {high})."
            )
        text += (
            f" The verdict and any p count the luck of {repeats} tunings each, so they are about "
            "the algorithms, as tuned with this budget."
        )
        if repeats <= FEW_REPEATS and not pair.different:
            text += " With so few repeats only a large lead can show: raise `repeats`."
        return text

    def _change_of_ranking(self, after: Comparison) -> str:
        assert self.conclusions.before is not None
        was, now = (_order(each) for each in (self.conclusions.before, after))
        if was == now:
            return "Tuning left the order of the entries as it was at their defaults."
        before, since = (", ".join(map(" level with ".join, order)) for order in (was, now))
        return f"Tuning changed the order, which at the defaults was {before}, and is now {since}."

    def _before_and_after(self, after: Comparison) -> Table:
        found, rows = self.conclusions, []
        before = (
            {each.entry: each.mean_rank for each in found.before.standings} if found.before else {}
        )
        for standing in after.standings:
            spread, gains = spread_of(found.gains.get(standing.entry, ())), ["–"] * 3
            if spread:
                gains = [amount(x, spread.unit) for x in (spread.mean, spread.least, spread.most)]
            elif standing.entry not in found.gains:
                gains[0] = "not tuned"
            ranks = rounded(before.get(standing.entry)), rounded(standing.mean_rank)
            mark = " (infeasible)" if broken(found.entry_holdings[standing.entry]) else ""
            rows.append(
                [standing.entry + mark, *ranks, *gains][: 6 if found.study.repeats > 1 else 4]
            )
        header = ["entry", "rank before", "rank after", "gain", "least", "most"][: len(rows[0])]
        caption = (
            "Each entry's mean rank at its defaults and after tuning, where lower is better, and "
            "the gain of its winners over its defaults."
        )
        return Table("before-and-after", caption, header, rows)

    def _effort_table(self) -> Table:
        found, rows = self.conclusions, []
        for at, entry in enumerate(found.study.entries):
            if tunings := found.tunings_of(at):
                runs = [len(each.finished) for each in tunings]
                seconds = sum(map(_seconds_of, tunings))
                tuned = len({each.declared_name for each in entry.space.free})
                rows.append((entry.name, tuned, _span(runs), format_duration(seconds / len(runs))))
        header = ["entry", "parameters", "runs", "time of the runs"]
        return Table("effort", "What one tuning of each entry has had.", header, rows)

    def warnings(self) -> list[str]:
        found, warnings = self.conclusions, []
        if found.status != "finished":
            return []
        if missing := found.missing_runs:
            warnings.append(
                f"The comparison lacks {count(missing, 'run')}, and uses the tasks that every "
                "entry has run. If the time ran out, raise budget.time, and run the same command."
            )
        if lost := [each.study.name for each in found.tunings if each.best is None]:
            warnings.append(f"No run worked in {listed(lost)}, so the defaults stand in there.")
        spent = list(map(_seconds_of, found.tunings))
        is_by_time = found.study.budget == Budget(time=found.study.budget.time)
        if is_by_time and max(spent) > UNEQUAL_SHARES * min(spent):
            least, largest = format_duration(min(spent)), format_duration(max(spent))
            warnings.append(
                f"The tunings' shares of the time were unequal: from {least} to {largest}. A "
                "budget in runs or in solver_time gives each the same."
            )
        if thin := [each for each in found.tunings if each.best and each.has_hardly_searched]:
            tried = _span([each.configurations_tried for each in thin])
            warnings.append(
                f"{len(thin)} of the {len(found.tunings)} tunings have hardly searched: they tried "
                f"{tried} configurations that worked. Raise the budget, and run the same command."
            )
        for at, entry in enumerate(found.study.entries):
            own = found.tunings_of(at)
            edges = Counter(value for each in own for value in values_on_edges(each))
            if most := [value for value, winners in edges.items() if 2 * winners >= len(own)]:
                warnings.append(
                    f"Half or more of the winners of {entry.name} lie on the edge of a range: "
                    f"{listed(most)}. With a wider range it may do better."
                )
        return warnings

    def sections(self) -> list[Section]:
        found = self.conclusions
        if (comparison := found.comparison) is None:
            return []
        groups = {entry.name: found.runs_of_entry(entry.name) for entry in found.study.entries}
        within = (
            [] if any(entry.run for entry in found.study.entries) else convergence(found, groups)
        )
        also = "Each p is the larger of that test's, and of the one over tunings and instances."
        tests = [
            report.standings_table(comparison),
            *report.by_instance(comparison, also if found.leads else ""),
        ]
        return [
            Section("After tuning", [*tests, *self._leads_table()]),
            Section("How the ranking depends on the tuning budget", self._curve()),
            Section("The tunings", [self._effort_table(), *self._winners()]),
            Section("Results", [report.results_table(comparison)]),
            Section("Within a run", within),
        ]

    def _leads_table(self) -> list[Block]:
        rows = [
            (*pair, *map(rounded, (lead.mean, lead.low, lead.high)))
            for pair, lead in self.conclusions.leads.items()
        ]
        caption = (
            "The first's mean lead, in percent of the two entries' mean, with a 95 % interval over "
            "tunings and instances. It has no correction for the number of pairs."
        )
        header = ["first", "second", "lead, %", "low", "high"]
        return [Table("leads", caption, header, rows)] if rows else []

    def _curve(self) -> list[Block]:
        curve = self.conclusions.curve
        if len(curve) < 2:
            return []

        def draw(figure: "Figure") -> None:
            axes, shares = figure.subplots(), 100 * curve.index
            lines = [axes.plot(shares, curve[name], marker="o")[0] for name in curve]
            axes.set(xlabel="% of the tuning budget", ylabel="mean rank", xticks=list(shares))
            axes.set_ylim(len(curve.columns) + 0.1, 0.9)
            legend(axes, lines, list(curve), loc="center left", bbox_to_anchor=(1, 0.5))

        caption = (
            "The mean rank of what each tuning held best after a share of its runs, from one "
            "replicate. A tuning with a smaller budget would end with a race, and may do better."
        )
        header = ["entry", *(f"{share:.0%}".replace("%", " %") for share in curve.index)]
        rows = [(name, *map(rounded, curve[name])) for name in curve]
        return [
            Picture("ranks-by-budget", caption, draw),
            Table("ranks-by-budget", "Mean ranks by the share of the tuning budget.", header, rows),
        ]

    def _winners(self) -> list[Block]:
        found, blocks = self.conclusions, list[Block]()
        for at, entry in enumerate(found.study.entries):
            if not (tunings := found.tunings_of(at)):
                continue
            own = found.named_parts[f"{found.study.name}/{entry.name}"]
            if len(tunings) > 1:
                chosen = f"{own.study.name} stands for tuning {found.typical_repeats[at] + 1}"
                sentences = [
                    f"{chosen}, whose winner did middling well.",
                    *agreement_sentences(tunings),
                ]
                blocks.append(Text(" ".join(sentences)))
            blocks.append(
                winners_table(f"winners-{at + 1}", entry.name, tunings, found.gains[entry.name])
            )
            if ablation := finished_ablation(own):
                blocks += [
                    each if isinstance(each, Text) else replace(each, name=f"{each.name}-{at + 1}")
                    for each in ablation_blocks(ablation)
                ]
        return blocks

    def methods(self, scope: Scope) -> str:
        found, study = self.conclusions, self.conclusions.study
        tuned = [entry.name for entry in study.entries if entry.is_tuned]
        times = "once" if study.repeats == 1 else f"{study.repeats} times independently"
        runs = _span([len(each.finished) for each in found.tunings])
        alike = "the same budget"
        if study.budget.time or study.budget.solver_time:
            alike = (
                "a share of the time that was planned to be equal"
                if not study.budget.runs
                else "the same limits on runs and time"
            )
        text = (
            f"We tuned {', '.join(tuned)} with {scope.tool}, each {times} and over its own "
            f"parameters, on {count(len(study.train), 'training instance')}. Every tuning had "
            f"{alike}, and made {runs} runs: {scope.runs} in all. "
        )
        text += searches_methods(found.tunings)
        if others := [entry.name for entry in study.entries if not entry.is_tuned]:
            text += f" We did not tune {', '.join(others)}."
        where = count(len(study.test), "other instance") if study.test else "the same instances"
        text += (
            f" Each winner, and each entry's defaults, then ran on {where}, with "
            f"{count(study.replicates, 'replicate')} and new seeds that all entries shared."
        )
        if any(found.roles_of(run)[1] == SUPERSEDED for run in found.finished):
            text += " An earlier comparison on those instances, with less tuning, was discarded."
        text += tests_methods(found.comparison) if found.comparison else ""
        if study.repeats == 1:
            return f"{text} With one tuning each, the tests compare these configurations."
        return (
            f"{text} A pair also had to differ with both tunings and instances as random factors, "
            "by Satterthwaite's quasi-F test and a t test over each, again with Holm's correction."
        )

    def json(self) -> dict[str, Any]:
        found, fields, entries = self.conclusions, None, []
        if comparison := found.comparison:
            fields = report.comparison_json(comparison) | {"verdict": self._verdict(comparison)}
            fields["about"] = "algorithms" if found.study.repeats > 1 else "configurations"
            fields["leads"] = [
                {"first": first, "second": second, **asdict(lead)}
                for (first, second), lead in found.leads.items()
            ]
        for at, entry in enumerate(found.study.entries):
            winner, limits = found.winner_of(at), found.study.limits_of(entry)
            own = {
                "name": entry.name,
                "tuned": entry.is_tuned,
                "run": {name: limits.written(name) for name in LENGTHS},
                "params": found.with_plain_params(winner).params if winner else None,
                "ranks_by_budget": {f"{s:g}": rank for s, rank in found.curve[entry.name].items()},
            }
            if tunings := found.tunings_of(at):
                own |= tunings_json(tunings, found.gains[entry.name])
            entries.append(own)
        before = report.comparison_json(found.before) if found.before else None
        return {"comparison": fields, "before_tuning": before, "entries": entries}


def _order(comparison: Comparison) -> list[list[str]]:
    """Returns the entries by their standing, with those of equal mean rank together."""
    groups = itertools.groupby(comparison.standings, lambda each: each.mean_rank)
    return [sorted(each.entry for each in level) for _, level in groups]


def _seconds_of(tuning: Conclusions) -> float:
    """Returns the workers' time that a tuning's finished runs took."""
    return sum(run.outcome.wall for run in tuning.finished if run.outcome)


def _span(numbers: list[int]) -> str:
    return f"{min(numbers)} to {max(numbers)}" if len(set(numbers)) > 1 else str(numbers[0])
