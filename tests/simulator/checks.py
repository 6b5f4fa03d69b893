"""What every study is held to. Each check yields its complaints, as "name: details"."""

import math
import re
from collections import Counter

from tuner.designs.registry import presentation_of
from tuner.operations.overview import overview_of
from tuner.report.methods import reproduction
from tuner.report.summary import summary_json, summary_text

# Until a streak of failures is long enough to look into, the tuner cannot tell it from chance.
MOST_BLAMED_FOR_AN_OUTAGE = 8


def it_ends_or_says_why(play, shown):
    found = play.conclusions
    if found.status != "finished" and not found.metadata.error:
        yield f"no cause: it is {found.status}"
    is_told = found.tunings and "If the time ran out" in " ".join(shown.warnings())
    if found.status == "finished" and found.best is None and not is_told:
        yield "no result: it finished without a best configuration"


def no_run_is_lost(play, shown):
    for before, after in zip(play.stored, play.stored[1:], strict=False):
        has_worked = any(not outcome.failure for outcome in before.values())
        if has_worked and not before.items() <= after.items():
            yield "lost runs: a start dropped or changed an outcome"


def the_budget_holds(play, shown):
    found = play.conclusions
    for part in found.tunings or [found]:
        spent = round(sum(run.task.length for run in part.runs if run.phase.steers), 6)
        if spent > (found.study.budget.runs or spent):
            yield f"overspent: {spent} runs"
    is_undisturbed = not {"suspend", "test"} & set(play.happened)
    step = play.world.scenario.seconds / 2  # the virtual clock jumps by up to so much
    if is_undisturbed and found.metadata.elapsed > (found.study.budget.time or math.inf) + step:
        yield f"overrun: {found.metadata.elapsed} s of {found.study.budget.time}"


def the_test_is_in_proportion(play, shown):
    found, study = play.conclusions, play.conclusions.study
    if study.design == "compare" or not found.test_state.tasks:
        return
    made = [run for run in found.runs[found.test_state.first_run :] if not run.phase.steers]
    if study.test_runs is not None and len(made) > study.test_runs:
        yield f"large test: {len(made)} runs, and test_runs is {study.test_runs}"
    if found.tunings:
        searched = max(sum(run.task.length for run in each.runs) for each in found.tunings)
    else:
        ids = found.table.query("phase in ['search', 'specialise']").run
        searched = sum(found.runs[at].task.length for at in ids)
    has_failures = any(run.outcome.failure for run in found.finished)  # whose checks come on top
    is_bounded = study.design == "tune" and study.test_runs is None and not has_failures
    sides = 3 if found.test_state.of_rule else 2
    if is_bounded and len(made) > max(40, math.ceil(searched)) * sides / 2:
        yield f"large test: {len(made)} runs after a search of {searched}"


def a_request_to_finish_is_met(play, shown):
    found, text = play.conclusions, summary_text(shown) + reproduction(shown)[0].text
    if found.status == "finished" and (play.folder / "finish").exists():
        yield "request left: the study has finished, and its file is still there"
    if "never started" in text or (found.table["error"].astype(str).str.contains("never")).any():
        yield "withdrawn: a run that never started is shown"


def only_its_own_failures_count(play, shown):
    found, outages = play.conclusions, 0
    worked_at = min(
        (r.outcome.started for r in found.all_finished if not r.outcome.failure), default=math.inf
    )
    for run in found.all_finished:
        outcome, instance = run.outcome, found.study.instances[run.instance].name
        params = found.parts[run.search].trials[run.trial].params
        loss, _ = play.world.run(params, instance, run.seed, run.limits.evaluations)
        if outcome.error == "an outage":
            outages += outcome.started > worked_at + 25 * play.world.scenario.seconds
        elif outcome.failure and loss is not None and outcome.seconds != run.limits.timeout:
            yield f"blamed: run {run.id} would have worked, but has {outcome.error!r}"
        elif outcome.seconds != play.machine.true_seconds[run.key]:
            yield f"suspended: run {run.id} counts {outcome.seconds} seconds"
    if outages > MOST_BLAMED_FOR_AN_OUTAGE * play.happened.count("outage"):
        yield f"outage: {outages} of its runs count as failures"


def the_best_is_allowed(play, shown):
    found = play.conclusions
    if found.study.design == "tune":
        for each in filter(None, [found.best, *found.front]):
            if not found.study.space.contains(each.params):
                yield f"not allowed: {each.params}"


def the_best_works_everywhere(play, shown):
    """It may crash only where it has never run, or if no allowed rival is known to do better."""
    found, world, study = play.conclusions, play.world, play.conclusions.study
    if found.status != "finished" or found.best is None or study.run.timeout:
        return

    def crashes(params, names):
        return [name for name in names if world.failure_chance(params, name) == 1]

    everywhere = [instance.name for instance in study.instances]
    runs = Counter((run.trial, study.instances[run.instance].name) for run in found.real_runs)
    rival = found.trial_of(study.defaults)
    if rival is None or crashes(rival.params, everywhere) or not study.space.contains(rival.params):
        return
    for each in [found.best, *found.front]:
        tried = [name for name in everywhere if runs[each.trial, name] and runs[rival.id, name]]
        if (names := crashes(each.params, tried)) and not _was_cut_short(found):
            yield f"crashes: {each.params} always fails on {names}"


def _was_cut_short(found):
    """Whether the time ran out, so that one failure could not be told from an accident."""
    return found.metadata.elapsed > 0.8 * (found.study.budget.time or float("inf"))


def only_a_floor_is_solved(play, shown):
    gain, study = play.conclusions.gain, play.conclusions.study
    if gain and gain.solved > sum(play.world.is_solved(i.name) for i in study.test or study.train):
        yield f"solved: {gain.solved} instances are left out"


def no_claim_without_runs(play, shown):
    found, text = play.conclusions, " ".join(summary_text(shown).split())
    tried = {(run.search, run.trial) for part in found.parts for run in part.scored_runs}
    if found.study.design != "tune" or found.status != "finished" or len(tried) > 4:
        return
    if "nothing better" in text:
        yield f"empty claim: nothing better, among {len(tried)} configurations"
    elif "budget" not in text:
        yield f"silent: it tried {len(tried)} configurations, and does not say what would do"


def every_account_agrees(play, shown):
    found, text = play.conclusions, " ".join(summary_text(shown).split())
    fields, table = summary_json(shown), found.table
    if fields["runs"] != len(table):
        yield f"disagree: {fields['runs']} runs in JSON, and {len(table)} in the export"
    if (test := fields["test"]) is None or found.front:
        return
    if (test["verdict"] == "better") != ("beat the defaults" in text):
        yield f"disagree: JSON says {test['verdict']}, and the text says {text!r}"
    is_defaults = fields["best"]["params"] == found.study.defaults
    if "No feasible" not in text and is_defaults != ("keep the defaults" in text.lower()):
        yield f"disagree: JSON's best is {fields['best']['params']}, and the text says {text!r}"
    positive = re.search(r"gain in (total )?\w+ is \d|are \S+ times faster", text) and test["mean"]
    is_sure = test["low"] is not None and test["low"] > 0
    if positive and ("is no gain" in text or (is_sure and "No significant gain" in text)):
        yield f"contradiction: {text!r}"
    if None not in (test["low"], test["high"]) and not test["low"] <= test["mean"] <= test["high"]:
        yield f"disagree: the interval of {test} lacks its mean"
    table = table[table["role"] != "tuning"] if found.tunings else table
    rows = table[table["run"].isin([run.id for pair in found.test_runs for run in pair])]
    if (len(rows), (rows["status"] == "failed").sum() >= test["tuned_failures"]) != (
        2 * test["pairs"],
        True,
    ):
        yield f"disagree: {test}, and the export has {len(rows)} runs of the test"


def the_methods_tell_all(play, shown):
    found, text = play.conclusions, reproduction(shown)[0].text
    if found.study.design != "tune" or found.status != "finished":
        return
    phases = "".join("T" if phase == "test" else "s" for phase in found.table["phase"])
    if (looks := phases.count("Ts")) and not re.search(rf"\b{looks} earlier final test", text):
        yield f"untold test: there were {looks} earlier ones"
    if (found.table["status"] == "failed").any() and "failed" not in text:
        yield "untold failures: the methods paragraph has none"


def only_the_named_are_tuned(play, shown):
    if play.world.scenario.only and play.conclusions.study.design == "tune":
        tried = {trial.params["y"] for trial in play.conclusions.trials}
        if tried - {0.5} and "widen" not in play.happened:
            yield f"not left alone: y took {tried}"


def the_gain_is_put_down_to_real_changes(play, shown):
    fields = summary_json(shown)
    if fields["design"] != "tune" or fields["status"] != "finished" or fields["front"]:
        return
    if len(play.conclusions.study.objectives) == 1 and fields["best"]:
        best, defaults = fields["best"]["params"], fields["defaults"]
        changed = {name for name in best.keys() & defaults.keys() if best[name] != defaults[name]}
        if changed != {each["parameter"] for each in fields["changes"]}:
            yield f"sources: {fields['changes']}, but {changed} changed"


def the_results_are_those_of_the_runs(play, shown):
    table, sign = play.conclusions.table, play.conclusions.study.signs[0]
    for row in summary_json(shown).get("results", ()):
        own = table[(table["instance"] == row["instance"]) & (table["status"] == "ok")]
        values = own[play.conclusions.study.objectives[0]]
        best = sign * (sign * values).min() if len(own) else None
        if row["best"] != best or row["runs"] - row["failed"] != len(own):
            yield f"results: {row}, and the export has {list(values)}"


def cheap_runs_only_guide(play, shown):
    for part in play.conclusions.tunings:
        yield from _mixed_lengths(part, part.table)
    found, table = play.conclusions, play.conclusions.table
    yield from _mixed_lengths(found, table[table["role"] != "tuning"] if found.tunings else table)
    is_final = found.study.run.evaluations and found.status == "finished"
    if is_final and "holds for runs of 1,600" not in " ".join(summary_text(shown).split()):
        yield "untold limit: the result does not name it"


def _mixed_lengths(found, table):
    study = found.study
    for run in found.runs:
        is_short = run.limits.evaluations != study.run.evaluations
        is_cheap = is_short or study.instances[run.instance].name.startswith("small")
        if is_cheap and (run.phase.name != "search" or run.id in found.scores):
            yield f"mixed lengths: run {run.id} is cheap, and counts in the {run.phase.name}"
    if study.shortest_run and list(table["length"]) != [
        found.runs[at].limits.evaluations for at in table["run"]
    ]:
        yield "untold lengths: the export has others"


def the_tunings_are_judged_fairly(play, shown):
    found = play.conclusions
    if not found.tunings or found.status != "finished":
        return
    if len(found.tunings) != len(found.study.tunings):
        yield f"tunings: there are {len(found.tunings)}"
    chosen_by = {run.seed for part in found.parts for run in part.runs if run.phase.steers}
    judged_by = {run.seed for run in found.runs if not run.phase.steers}
    if chosen_by & judged_by and not found.study.deterministic:
        yield "unfair: a winner is judged on a seed that helped to choose it"
    allowed = [each.findings.best for each in found.tunings]
    allowed += [entry.defaults for entry in found.study.entries]
    if found.best and found.best.params not in allowed:
        yield f"stale: {found.best.params} is no tuning's winner"
    is_plain = found.study.budget.time is None and not found.all_left_out
    if found.study.design == "compare" and is_plain and found.missing_runs:
        yield f"incomplete: the comparison lacks {found.missing_runs} runs"


def a_breach_is_never_silent(play, shown):
    found, world = play.conclusions, play.world
    if not world.constraint or found.status != "finished" or found.best is None:
        return
    text, fields = " ".join(summary_text(shown).split()), summary_json(shown)["constraints"]
    is_told = re.search(r"No (feasible|entry is feasible|cell is feasible)", text)
    if world.scenario.constraint == "impossible" and fields and not is_told:
        yield f"silent breach: {text!r}"
    if found.study.design != "tune" or len(found.study.objectives) > 1:
        return
    if fields and fields[0]["keeps"] == bool(is_told):
        yield f"disagree: JSON has {fields}, and the text says {text!r}"
    own = [pair[bool(found.rejected)] for pair in found.test_runs]
    loads = [run.outcome.metrics["load"] for run in own if run.outcome and not run.outcome.failure]
    is_counted = loads and not found.rejected and world.scenario.constraint == "each run"
    if is_counted and fields[0]["held"] < sum(load <= 1 for load in loads):
        yield f"miscounted: {fields}, but the test has the loads {loads}"


def a_retest_fails_what_is_infeasible(play, shown):
    found, scenario = play.conclusions, play.world.scenario
    is_due = scenario.retest and scenario.design == "tune" and scenario.quirk == "none"
    if not (is_due and found.status == "finished" and found.best):
        return
    again = play.retested()
    if any(run.phase.steers for run in again.runs) or not again.runs:
        yield "retest: it should make the runs of a test, and no others"
    if again.status == "finished":
        summary_text(presentation_of(again))
        if scenario.constraint == "impossible" and again.has_passed:
            yield "retest: it passes parameters that break a constraint"
        play.retest = again


def a_rule_has_earned_its_place(play, shown):
    found, fields = play.conclusions, summary_json(shown)
    if not found.study.seeks_a_rule or found.status != "finished" or found.best is None:
        return
    text = " ".join(summary_text(shown).split())
    is_told = "Use the rule" in text, "Use one configuration" not in text
    is_proven = bool(fields["rule_test"]) and fields["rule_test"]["verdict"] == "better"
    if is_told != (bool(fields["rule"]),) * 2 or (fields["rule"] and not is_proven):
        yield f"disagree: the rule's test is {fields['rule_test']}, and the text says {text!r}"
    if any(run.is_specialised for run in found.scored_runs):
        yield "flattered: a run that was chosen for its instance has a score"
    for instance in found.study.instances if found.rule else ():
        if not found.study.space.contains(picked := found.rule.pick(instance.features)):
            yield f"not allowed: the rule picks {picked}"


def the_front_page_tells_the_same(play, shown):
    found, fields, overview = play.conclusions, summary_json(shown), overview_of(shown)
    failed = (found.table["status"] == "failed").sum()
    counts = {overview.failures, failed, sum(group["count"] for group in fields["failures"])}
    if overview.runs != fields["runs"] or len(counts) > 1:
        yield f"disagree: {overview.runs} of {fields['runs']} runs, and {counts} failures"
    if (overview.share == 1) != (found.status == "finished") or not 0 <= overview.share <= 1:
        yield f"disagree: it is {found.status}, and {overview.progress}"
    if (answer := overview.answer) is None or found.front or found.rule:
        return
    text = " ".join(summary_text(shown).split()).lower()
    claims = {
        "better than the defaults": "beat the defaults" in text,
        "nothing feasible": bool(re.search("no feasible|no (entry|cell) is feasible", text)),
    }
    for verdict, is_claimed in claims.items():
        if (answer.verdict == verdict) != is_claimed:
            yield f"disagree: the front page says {answer.verdict!r}, and the text {text!r}"


CHECKS = (
    the_front_page_tells_the_same,
    a_rule_has_earned_its_place,
    the_tunings_are_judged_fairly,
    a_breach_is_never_silent,
    a_retest_fails_what_is_infeasible,
    cheap_runs_only_guide,
    only_the_named_are_tuned,
    the_gain_is_put_down_to_real_changes,
    the_results_are_those_of_the_runs,
    it_ends_or_says_why,
    no_run_is_lost,
    the_budget_holds,
    the_test_is_in_proportion,
    a_request_to_finish_is_met,
    only_its_own_failures_count,
    the_best_is_allowed,
    the_best_works_everywhere,
    only_a_floor_is_solved,
    no_claim_without_runs,
    every_account_agrees,
    the_methods_tell_all,
)
