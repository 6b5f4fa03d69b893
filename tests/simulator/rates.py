"""The promises that hold only as rates: each study's part in them, and the judgement over many."""

from collections import Counter

from scipy import stats
from statsmodels.stats.multitest import multipletests

# For each kind of error, the most often that it may happen.
PROMISED = {"false better": 0.025, "uncovered": 0.05, "missed": 0.025, "false difference": 0.05}
PROMISED |= {"worse winner": 0.02, "infeasible winner": 0.05, "false alarm": 0.05}
HARMLESS = 0.5  # percent by which a winner may be worse than the defaults


def errors_of(play):
    """For each promise that applies to this study, whether it was broken."""
    found, scenario = play.conclusions, play.world.scenario
    if found.status != "finished" or found.front:
        return {}
    if play.world.constraint:  # the other promises are about costs alone
        is_claimed = found.gain and found.gain.pairs >= 10 and all(e.keeps for e in found.holdings)
        return {"infeasible winner": not play.world.keeps(found.best.params)} if is_claimed else {}
    if scenario.design == "compare" and found.tunings:
        pairs = found.comparison.pairs if found.comparison and found.study.repeats > 1 else []
        twins = [pair.different for pair in pairs if {pair.first, pair.second} == {"one", "same"}]
        return {"false difference": twins[0]} if twins else {}
    if scenario.design == "compare":
        are_equal = not scenario.effect and scenario.defaults in ("poor", "best")
        if not are_equal or scenario.failures == "largest instance" or not found.comparison:
            return {}
        return {"false difference": any(pair.different for pair in found.comparison.pairs)}
    errors = _errors_of_the_test(play) if found.gain else {}
    if scenario.design == "tune" and found.study.test_runs != 0 and found.study.allows_defaults:
        errors["worse winner"] = _is_worse_than_the_defaults(play)
    is_clean = scenario.failures == "none" and not scenario.timeout
    if play.retest and is_clean and not scenario.effect and scenario.defaults in ("poor", "best"):
        errors["false alarm"] = not play.retest.has_passed
    if _has_a_plain_gain(play):
        errors["missed"] = not (found.gain and found.gain.verdict == "better")
    return errors


def _is_worse_than_the_defaults(play):
    """Whether the answer truly costs more, with no fewer failures to make up for that."""
    found, world, study = play.conclusions, play.world, play.conclusions.study
    best, names = found.best.params, [instance.name for instance in study.test or study.train]
    if best == study.defaults or not found.gain or not found.gain.pairs:
        return False
    if world.scenario.defaults in ("failing", "crashing") or found.gain.default_failures:
        return False
    if study.aim == "rank" and world.scenario.kinds == "small ones lose":
        return False  # its truth depends on the noise
    truth = world.true_gain(best, study.defaults, names, study.aim, found.gain.unit)
    if found.gain.unit != "percent":  # a share of costs near zero means nothing, so any loss counts
        return truth < 0
    return truth < -HARMLESS


def _errors_of_the_test(play):
    found, world, scenario = play.conclusions, play.world, play.world.scenario
    gain, study = found.gain, found.study
    tuned, names = found.challenger.params, _names(study, [own for own, _ in found.test_runs])
    if study.aim == "rank" and (scenario.kinds == "small ones lose" or not names):
        return {}  # its truth depends on the noise
    truth = world.true_gain(tuned, study.defaults, names, study.aim, gain.unit)
    everywhere = [instance.name for instance in study.instances]
    fails, rival_fails = (
        sum(world.failure_chance(params, name) for name in everywhere)
        for params in (tuned, study.defaults)
    )
    times_out = study.run.timeout and scenario.defaults == "best and slow"
    is_better = truth > 0 or fails < rival_fails or (times_out and not world.is_timed)
    errors = {"false better": gain.verdict == "better" and not is_better}
    is_whole = not (gain.tuned_failures or gain.default_failures or study.run.timeout)
    is_whole = is_whole and not any(found.verdict.stopped)
    is_defined = study.aim != "rank" or (gain.unit == "percent" and scenario.kinds == "alike")
    if is_whole and is_defined and None not in (gain.low, gain.high):
        slack = 1e-4 * abs(truth) + (1e-14 if scenario.offset else 1e-9 * min(1, scenario.scales))
        errors["uncovered"] = not gain.low - slack <= truth <= gain.high + slack
    return errors


def _names(study, runs):
    return sorted({study.instances[run.instance].name for run in runs})


def _has_a_plain_gain(play):
    """Whether the study had the runs to find a gain of many times the noise."""
    found, scenario = play.conclusions, play.world.scenario
    is_plain = scenario.spread <= scenario.effect / 10 and scenario.noise != "rare tenfold"
    is_plain &= scenario.defaults == "poor" and scenario.kinds != "small ones lose"
    # With mixed signs there are no ratios, so the largest instances drown the others.
    is_plain &= scenario.scales == 1 or (scenario.signs != "mixed" and scenario.aim != "total")
    is_plain &= scenario.noise != "by seed" or scenario.effect == 1
    is_plain &= scenario.failures != "largest instance" or scenario.effect == 1
    is_whole = found.gain is None or found.gain.pairs >= 10
    has_runs = len(found.scored_runs) >= 40 and scenario.test == 10 and is_whole
    return is_plain and has_runs and "move" not in play.happened


def tallied(records):
    """For each error and each kind of scenario, how many studies made it, and how many could."""
    tally = {}
    for record in records:
        for error, was_made in record["errors"].items():
            for kind in ["all", *record["kinds"]]:
                counts = tally.setdefault(error, {}).setdefault(kind, [0, 0])
                counts[:] = counts[0] + bool(was_made), counts[1] + 1
    return tally


def judged(*tallies):
    """Rows of (error, kind, made, studies, whether the promised rate is significantly exceeded).

    Holm's correction is over the kinds of each error.
    """
    rows = []
    for error, promised in PROMISED.items():
        made, studies = Counter(), Counter()
        for tally in tallies:
            for kind, counts in tally.get(error, {}).items():
                made[kind], studies[kind] = made[kind] + counts[0], studies[kind] + counts[1]
        chances = [stats.binom.sf(made[kind] - 1, studies[kind], promised) for kind in studies]
        flags = multipletests(chances, method="holm")[0].tolist() if chances else []
        rows += [(error, k, made[k], studies[k], f) for k, f in zip(studies, flags, strict=True)]
    return rows
