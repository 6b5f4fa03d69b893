"""Words the final test's verdict: what to use, how large the gain is, and how sure that is."""

from collections.abc import Callable, Sequence

from tuner.base.units import format_duration
from tuner.designs.common.constraints import breaches, holding_sentences
from tuner.designs.common.final_test import TestedConclusions
from tuner.report.budget_advice import advice_after
from tuner.report.wording import NEGLIGIBLE_PERCENT, amount, count, is_negligible, listed
from tuner.runs.feasibility import broken
from tuner.statistics.gain import Gain
from tuner.tuning.stages.verdict import Verdict

OVERRUN = 1.1  # times its limit: a run that took longer than this was not stopped by it
TINY_GAIN = 0.01  # percent; a smaller gain is also given in the objective's own unit


def verdict_text(conclusions: TestedConclusions) -> str:
    """Returns the sentences that say what to use, how large the gain is, and how sure that is."""
    kept, verdict = conclusions.holdings, conclusions.verdict
    is_tested = verdict is not None and verdict.pairs
    if conclusions.status == "finished" and broken(kept) and not is_tested:
        text = _nothing_feasible(conclusions)
    else:
        text = _about_the_gain(conclusions)
    return " ".join([text, *constraint_sentences(conclusions)])


def constraint_sentences(conclusions: TestedConclusions) -> list[str]:
    """Returns how often each constraint held, in the final test if there was one."""
    if (verdict := conclusions.verdict) is None or not verdict.pairs:
        subject = "these parameters"
        return holding_sentences(conclusions.holdings, subject, "that helped to choose them")
    tuned, default = verdict.holdings
    sentences = holding_sentences(tuned, "the tuned parameters", "of the final test")
    if conclusions.challenger and conclusions.challenger.params != conclusions.study.defaults:
        sentences += holding_sentences(default, "the defaults", "")
    if any(each.keeps and not each.is_clear for each in conclusions.holdings):
        sentences.append(
            "So few runs do not rule out a breach: `tuner retest` with a larger budget.test_runs "
            "narrows the interval."
        )
    return sentences


def _nothing_feasible(conclusions: TestedConclusions) -> str:
    study, kept = conclusions.study, conclusions.holdings
    is_defaults = conclusions.best and conclusions.best.params == study.defaults
    subject = f"The {'defaults' if is_defaults else 'parameters shown'}"
    if not conclusions.scored_runs:  # nothing was searched
        return f"No feasible configuration was tested. {subject} break {breaches(kept)}."
    advice = "Loosen it, widen the ranges or raise the budget."
    if all(each.held or not each.is_clear for each in broken(kept)):
        advice = "They are close, so a larger budget may well find one."
    return (
        f"No feasible configuration was found. {subject} come nearest, but break "
        f"{breaches(kept)}. {advice}"
    )


def _about_the_gain(conclusions: TestedConclusions) -> str:
    study, gain, verdict = conclusions.study, conclusions.gain, conclusions.verdict
    if conclusions.status != "finished":
        return "The study has not finished, so there is no verdict on the defaults yet."
    if gain is None or verdict is None:
        return "The search found nothing better than the defaults, so it has no gain: keep them."
    if conclusions.test_state.is_left_out:
        if conclusions.best and conclusions.best.params == study.defaults:  # a front with no runs
            why = why_left_out(conclusions)
            return f"Keep the defaults for now: the search's candidates are untested, since {why}"
        return f"The chosen parameters are untested, since {why_left_out(conclusions)}"
    sentences = [_headline(conclusions, verdict, gain)]
    if gain.pairs:
        sentences += _measures(conclusions, gain)
        sentences += _caveats(conclusions, gain)
    if any(verdict.stopped):
        sentences.append(_stops(conclusions, verdict))
    if not gain.pairs and study.budget.time:
        sentences.append(advice_after(conclusions))
    return " ".join(sentences)


def why_left_out(conclusions: TestedConclusions) -> str:
    """Returns the clause on why there was no final test, and a sentence on how to get one."""
    if conclusions.is_tuning:
        whole = conclusions.folder.name
        return f"a single tuning has no final test. `tuner show {whole}` has the verdict."
    if conclusions.test_state.lacked_time:
        return f"budget.time had no room for a final test. {advice_after(conclusions)}"
    return (
        "budget.test_runs leaves the final test out. To test them, raise or remove "
        "budget.test_runs, and run the same command."
    )


def _headline(conclusions: TestedConclusions, verdict: Verdict, gain: Gain) -> str:
    """Returns what to use, and why. Where failures decide that, it says so, and not "no gain"."""

    def names(instances: Sequence[int]) -> str:
        return listed([conclusions.study.instances[each].name for each in instances])

    fails_on, is_rejected = verdict.fails_on, conclusions.rejected is not None
    tuned, default = verdict.holdings
    if broken(conclusions.holdings):
        return _nothing_feasible(conclusions)
    if broken(tuned):
        verb = "break" if any(each.is_clear for each in broken(tuned)) else "seem to break"
        return f"The tuned parameters {verb} {breaches(tuned)}, so keep the defaults."
    if broken(default) and not is_rejected:
        if gain.verdict == "better":
            why = f"which break {breaches(default)}"
            return f"Use the chosen parameters: they beat the defaults, {why}."
        return f"Use the chosen parameters, since the defaults seem to break {breaches(default)}."
    if gain.verdict == "better":
        why = f", which always fail on {names(fails_on.defaults)}" if fails_on.defaults else ""
        if not why and gain.default_failures > gain.tuned_failures and (gain.low or 0) <= 0:
            why = ", which fail more often"
        return f"Use the chosen parameters: they beat the defaults{why}."
    flaw = _flaw(verdict, gain, names(fails_on.challenger))
    if is_rejected and flaw:
        return f"The tuned parameters {flaw}, so keep the defaults."
    if is_rejected and gain.verdict == "worse":
        return "There is no gain: the tuned parameters did worse, so keep the defaults."
    if is_rejected and (gain.mean or 0) > 0:
        return (
            "No significant gain: the tuned parameters' lead may well be luck, so keep the "
            "defaults."
        )
    if is_rejected:
        return "No significant gain: the tuned parameters were not ahead, so keep the defaults."
    if gain.verdict == "worse":
        return (
            "The chosen parameters are the best found within the study's ranges and rules, but "
            f"they {flaw or 'did worse than the defaults'}. The defaults lie outside those: allow "
            "them, or widen the ranges, and run the same command."
        )
    if not gain.pairs:
        why = "no pair of its runs could finish" if any(verdict.stopped) else "the time ran out"
        return f"The chosen parameters are untested: the final test has no result, since {why}."
    if gain.verdict == "untested":
        return "The chosen parameters are untested: in no pair of runs did both sides succeed."
    if flaw:
        return f"The chosen parameters cannot be called better, since they {flaw}."
    return "No significant gain: the test cannot tell the chosen parameters from the defaults."


def _flaw(verdict: Verdict, gain: Gain, failing: str) -> str | None:
    """Returns what speaks against the challenger other than its costs, if that is what decided."""
    if verdict.fails_on.challenger and not verdict.fails_on.defaults:
        return f"always fail on {failing}"
    is_ahead = gain.mean is None or gain.mean > 0
    is_decisive = not verdict.is_ahead or (gain.low is not None and gain.low > 0)
    if is_ahead and is_decisive and gain.tuned_failures > gain.default_failures:
        return "failed more often than the defaults"
    if is_ahead and is_decisive and verdict.stopped[0] > verdict.stopped[1]:
        return "had to be stopped more often than the defaults"
    return None


def _measures(conclusions: TestedConclusions, gain: Gain) -> list[str]:
    """Returns the sentences on the size of the gain, and on that of each goal."""
    study, objective = conclusions.study, conclusions.study.objectives[0]
    where = count(gain.instances, "test instance" if study.test else "training instance")
    if conclusions.is_sample:
        where += f", a random sample of the {len(study.test)}"
    elif conclusions.test_state.pairs_cut and gain.instances < len(study.test):
        where += f" of the {len(study.test)}"
    runs = count(gain.pairs, "pair") + (" of runs" if study.deterministic else " of fresh runs")
    aim = "relative" if conclusions.is_as_first_reported else study.aim
    measure = _speed_sentence(gain, aim) if study.is_timed else None
    measure = measure or gain_sentence(gain, objective, aim)
    if gain.mean is not None and (gain.tuned_failures or gain.default_failures):
        measure = f"Where both succeeded, {measure[0].lower()}{measure[1:]}"
    sentences = [f"{measure}, from {runs} on {where}."]
    if gain.unit == "percent" and gain.mean and abs(gain.mean) < TINY_GAIN:
        table = conclusions.test_table
        lead = study.signs[0] * (table["default"] - table["tuned"]).mean()
        sentences.append(f"That is {lead:.3g} in {objective}, on average.")
    goals = conclusions.goal_gains.items()
    return sentences + [f"{gain_sentence(each, goal, aim)}." for goal, each in goals]


def _caveats(conclusions: TestedConclusions, gain: Gain) -> list[str]:
    """Returns the sentences on what the gain leaves out, and on how far it holds."""
    study, sentences = conclusions.study, []
    if gain.mean is not None and None in (gain.low, gain.high):
        sentences.append("These runs are too few, or vary too much, to give a confidence interval.")
    if gain.solved:
        sentences.append(
            f"The gain leaves out {count(gain.solved, 'instance')} that both solve to next to zero."
        )
    is_relative = conclusions.is_as_first_reported or study.aim == "relative"
    if gain.unit == "absolute" and gain.mean is not None and is_relative:
        sentences.append(
            "Values reach or cross zero, so the gain is in their own unit, and large instances "
            "count for more."
        )
    if gain.tuned_failures or gain.default_failures:
        sentences.append(
            f"The tuned parameters failed in {gain.tuned_failures} of those runs and the defaults "
            f"in {gain.default_failures}."
        )
    sentences += _runs_at_the_limit(conclusions)
    if gain.over != "instances" and gain.mean is not None:
        sentences.append("With so few instances, that holds for these alone, not for others.")
    if not study.test:
        sentences.append(
            "There are no test instances, so the test used the training ones: the gain on new "
            "instances may be smaller."
        )
    return sentences


def _runs_at_the_limit(conclusions: TestedConclusions) -> list[str]:
    """Returns a sentence if the gain in time rests on runs whose true time is unknown."""
    study, table = conclusions.study, conclusions.test_table
    if not study.is_timed or study.signs[0] < 0 or not (limit := study.longest_run):
        return []
    times = table[["tuned", "default"]].dropna()
    # A solver that overran its limit and then reported its time has given the true one.
    ended = (run.outcome for pair in conclusions.test_runs for run in pair)
    reported = [end.metric(study.objectives[0]) or 0 for end in ended if end and not end.failure]
    times = times.mask(times.isin([each for each in reported if each > OVERRUN * limit]))
    tuned, default = (times >= limit).sum()
    if not tuned and not default:
        return []
    counted = times.to_numpy()[times >= limit]
    each = format_duration(counted.min())
    if format_duration(counted.max()) != each:
        each += f" to {format_duration(counted.max())}"
    return [
        f"The limit of {format_duration(limit)} was reached by {count(tuned, 'run')} of the tuned "
        f"parameters and {default} of the defaults. Such a run counts as {each}, so the gain in "
        "true times may lie outside that interval."
    ]


def _stops(conclusions: TestedConclusions, verdict: Verdict) -> str:
    tuned, default = verdict.stopped
    effect = "Their pairs are left out."
    if conclusions.study.is_timed:
        effect = "Each counts with its time so far, if its partner finished."
        if default and not tuned:
            effect += " So the true gain may be larger."
    return (
        f"In the test, {count(tuned, 'run')} of the tuned parameters and {default} of the defaults "
        f"had to be stopped, which is no failure. {effect}"
    )


def gain_sentence(gain: Gain, objective: str, aim: str) -> str:
    """Returns a sentence, without its full stop, on a gain's size and interval."""
    if gain.mean is None:
        return "No gain could be measured"
    subject = {"relative": "mean gain in", "total": "gain in total", "rank": "typical gain in"}[aim]
    figures = (gain.mean, gain.low or 0, gain.high or 0)
    if gain.unit == "percent" and is_negligible(max(map(abs, figures))):
        return f"The {subject} {objective} is negligible: under {NEGLIGIBLE_PERCENT:g} %"
    text = f"The {subject} {objective} is {amount(gain.mean, gain.unit)}"
    return text + _interval(gain, lambda end: amount(end, gain.unit))


def _speed_sentence(gain: Gain, aim: str) -> str | None:
    """Words a gain in time as a factor, such as "2.5 times faster".

    Returns None if the factor is too close to 1, or too large, to be a useful way to say it.
    """
    if gain.mean is None or gain.unit != "percent" or abs(gain.mean) < 5 or gain.mean > 99.99:
        return None

    def factor(percent: float) -> str:
        ratio = 1 / max(1 - percent / 100, 1e-9)
        size = max(ratio, 1 / ratio)
        number = f"{size:.2f}" if size < 2 else f"{size:.1f}" if size < 100 else f"{size:,.0f}"
        return f"{number} times {'faster' if ratio >= 1 else 'slower'}"

    how = {"relative": "on average over instances", "total": "in total", "rank": "in a typical run"}
    return f"The tuned parameters are {factor(gain.mean)} {how[aim]}{_interval(gain, factor)}"


def _interval(gain: Gain, shown: Callable[[float], str]) -> str:
    if gain.low is None or gain.high is None or gain.over == "nothing":
        return ""
    return f" (95 % confidence interval {shown(gain.low)} to {shown(gain.high)})"
