"""The constants of the tuning method.

They are not study keys. A study stores the values that it began with, and a benchmark can try
others with `Settings.varied`. The names are part of the ledger's format: a stored study that lacks
one gets its default, and a stored one that no longer exists is passed over.

A score says how bad a run was, in standard deviations of all runs. A share is from 0 to 1.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from tuner.runs.serialization import from_json, to_json

Share = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=1)]
Size = Annotated[float, Field(ge=0)]


@dataclass(frozen=True)
class EvidenceSettings:
    """How finished runs become evidence."""

    memory: Count = 10_000  # only so many of the latest runs are ranked, to bound planning time
    prior_runs: Size = 2  # average runs added to a trial's own, so that luck counts for less


@dataclass(frozen=True)
class SearchSettings:
    """How the search fills a batch."""

    tries_per_run: Count = 10  # proposals looked at for each run, before random ones are used
    random_tries: Count = 3000  # random configurations tried when no proposal can be used
    latest_trials: Count = 100  # the trials that are varied when no random one is allowed either
    small_space: Count = 20_000  # a space with at most so many configurations is listed in full
    # The given configurations are the defaults and the starts. The search runs each several times.
    budget_per_given_run: Count = 30  # each gets one run for every so many of the budget
    fewest_given_runs: Count = 2
    most_given_runs: Count = 12
    given_share: Share = 0.15  # of the budget: the most that all of them get together
    given_time_share: Share = 0.04  # of a budget in time: no more is spent on repeating each
    # A repeatable study plans blind, so with a small budget its batches are smaller.
    fewest_batches: Count = 16
    most_shrinking: Count = 4  # times; a quarter of the usual batches still fills the workers
    batch_per_given_run: Count = 8  # a batch has one such run for every so many of its runs


@dataclass(frozen=True)
class RotationSettings:
    """How many training instances and seeds the search uses."""

    first_instances: Count = 10  # if the budget has enough runs for each
    runs_per_instance: Count = 20  # the aim by the end of the budget; with fewer, scores are coarse
    runs_to_use_all: Count = 6  # each are enough, if there is then no instance left over
    runs_to_widen: Count = 8  # with caps, it adds instances only as they have had so many runs each
    heavy_share: Share = 0.5  # under `aggregate: total`, of the runs go where the costs are
    most_tasks: Count = 100  # pairs of an instance and a seed, unless there are more instances


@dataclass(frozen=True)
class InitialDesignSettings:
    """The runs that are made before there is a model to ask, and again after the space grows."""

    share: Share = 0.12  # of the budget
    time_share: Share = 0.08  # of a budget in time, after which it ends in any case
    fewest_runs: Count = 4
    hypercube_points: Count = 8
    most_runs: Count = 1000
    most_missing: Share = 0.2  # of its runs may be unfinished when the model takes over
    # While every run has failed, new points keep away from the failed ones.
    most_avoided: Count = 200  # the latest failed points
    candidates_per_point: Count = 10
    # After the space has grown, good points are varied in the parameters that changed.
    growth_factor: Size = 2  # times the initial design that the remaining budget would get
    good_one_in: Count = 5  # the best of every so many points count as good
    redraw_chance: Share = 0.5  # the least chance that a changed parameter is drawn anew


@dataclass(frozen=True)
class SurrogateSettings:
    """The Gaussian process that predicts a configuration's score."""

    most_runs: Count = 3000  # the latest runs, which it learns from
    most_points: Count = 500  # beyond so many, runs that lie close together are pooled
    most_points_to_fit: Count = 400  # the same, while the hyperparameters are fitted
    refit_growth: Size = 1.25  # they are fitted again when the runs have grown by this factor,
    refit_runs: Count = 1000  # or by this number
    fit_steps: Count = 15  # of the optimiser, in each fit
    waves: Count = 4  # the cosines that make up a numeric parameter's main effect
    # The medians of the hyperparameters' log-normal priors. The first is multiplied by the root of
    # the number of parameters and the second divided by it, so that each of many matters less.
    length_scale: Size = 0.4
    main_effect: Size = 0.6
    signal: Size = 0.6
    noise: Size = 0.7
    prior_spread: Size = 0.7  # the standard deviation of each one's logarithm
    # Where a source guides it, it models only what differs from that source.
    guided_signal: Size = 0.6  # times the signal
    guided_effect: Size = 0.7  # times the source's own main effects
    changed_effect: Size = 1.5  # times the usual ones, if the source is an earlier study
    least_noise: Size = 0.02
    level_prior_runs: Size = 3  # average runs added to a block's own, in estimating its level
    # The model of logarithms, from which the scores and the run times come.
    most_log_points: Count = 150
    log_level_prior_runs: Size = 0.02
    capped_spread: Size = 1.5  # the logarithms' standard deviation, if all runs were capped
    estimating_rounds: Count = 6  # of estimating what the capped runs would have taken,
    estimating_step: Share = 0.7  # each of which goes this share of the way
    most_deviations: Size = 3  # above the mean: the most that one run's logarithm counts for
    runs_to_rank: Count = 12  # a block with so many runs ranks them on its own
    failure_score: Size = 1  # that of a run which is worse than five in six
    # What is believed of the defaults before any run. Both shrink with the number of parameters.
    harm_of_change: Size = 0.45  # the score that is lost by moving a parameter far from its default
    bowl: Size = 2  # how uncertain that is, in sizes of the parameter's main effect
    trusting_runs: Count = 100  # after so many, that belief is dropped
    # Under `aggregate: total`, an instance with larger costs counts for more.
    prior_instance_runs: Size = 5  # are added to its own, among which its weight is shared out
    least_weight: Share = 0.01  # of the mean weight
    level_quantile: Share = 0.1  # of a block's losses: the level that its runs are measured from


@dataclass(frozen=True)
class RiskSettings:
    """The penalty for configurations that now and then give a very bad run."""

    fence: Size = 4.0  # robust standard deviations of the logarithm, from which a run is very bad
    window: Count = 40  # runs with a similar expected score, which say what is usual
    fewest_bad_runs: Count = 3
    most_excess: Size = 25.0  # times the usual cost: the most that one very bad run counts for
    negligible: Size = 0.3  # a risk that is worth less score than this is left out
    bins: Count = 20  # into which a numeric parameter's range is cut
    most_options: Count = 64  # of a choice; any more share bins
    most_causes: Count = 3  # parameters that are found to cause very bad runs, one after another
    sure_cause: Share = 0.9  # the probability that one cause needs, before another is looked for
    # The chances of a very bad run that are weighed, and their prior: such runs are mostly rare.
    chances: tuple[Share, ...] = (0.001, 0.005, 0.015, 0.04, 0.08, 0.15, 0.3, 0.6)
    prior: tuple[Share, ...] = (0.4, 0.15, 0.12, 0.11, 0.08, 0.07, 0.05, 0.02)


@dataclass(frozen=True)
class ConstraintSettings:
    """The barrier that keeps the search and its winner within the constraints."""

    # Few runs cannot show that a rare breach is rare enough, so the edge lies well inside.
    tightening: Size = 5  # it allows for so many times fewer breaches than the constraint does
    least_breaking: Share = 0.005  # is taken to be allowed, where the constraint allows none
    mean_errors: Size = 2  # for a mean, it lies so many standard errors inside,
    most_runs_in_a_mean: Count = 30  # of a mean of at most so many runs, like a final test's
    # The scatter at a prediction is that of the runs with the nearest predictions.
    neighbour_share: Share = 0.3
    fewest_neighbours: Count = 15
    edge_steps: Count = 30
    caution: Size = 0.5  # standard deviations of the model, by which a winner stays inside the edge
    fallback_caution: Size = 2  # likewise for a finalist, in case the first one breaks
    boldness: Size = 0.5  # times the model's own uncertainty, in a draw of the edge
    height: Size = 10  # the score that is added just beyond the edge
    steepness: Size = 3  # times that again, for each standard deviation of the runs further out
    # Few instances show best where the cost is low, but any instance may be the one that breaks.
    wide_from: Share = 0.5  # of the budget, the search has
    runs_per_instance: Count = 3  # in place of the rotation's


@dataclass(frozen=True)
class AcquisitionSettings:
    """How new configurations are drawn from the surrogate."""

    elites: Count = 10  # the best points, around which candidates are made
    candidates: Count = 300  # for one set of draws
    fewest_draws: Count = 16  # from one set of candidates,
    most_draws: Count = 64  # rising to this as a batch gets large
    step_sizes: tuple[Share, ...] = (0.02, 0.05, 0.1, 0.2, 0.4)  # as shares of a range
    moved_shares: tuple[Share, ...] = (0.4, 1)  # of the parameters, besides one or about two
    jump_chance: Share = 0.05  # that a moved number lands anywhere in its range
    bounce_chance: Share = 0.75  # that a step past a bound is reflected, and not cut short
    thrift: Size = 0.3  # the score that is given up at first for runs e times as quick
    boldness: Size = 1.0  # times the surrogate's own uncertainty, in a draw of the scores
    crowding: Size = 1.0  # the penalty for uncertainty that runs in progress will remove anyway
    tpe_share: Share = 0.2  # of the proposals come from TPE, which keeps the search global
    tpe_runs: Count = 150  # the runs that TPE is told of
    most_from_tpe: Count = 16  # in a batch: each costs as much as ten draws, and they are alike
    most_pending: Count = 128  # runs in progress that are taken into account
    # Some proposals stay near the configuration with the best runs, in case the surrogate is wrong.
    local_share: Share = 0.15
    local_step_sizes: tuple[Share, ...] = (0.02, 0.05, 0.1)
    neighbours: Count = 4  # candidates for each such proposal
    repeat_share: Share = 0.3  # of those proposals run that configuration again,
    most_repeats: Count = 10  # until it has so many runs


@dataclass(frozen=True)
class UndoingSettings:
    """The search's last runs, which undo one change of the best configuration at a time."""

    share: Share = 0.04  # of the budget
    fewest_runs: Count = 6  # or there are none
    most_runs: Count = 24
    runs_each: Count = 3  # for each change that is undone
    slowest: Size = 2  # times the best's time; under a budget in time, slower runs rule them out
    doubt: Size = 1  # standard deviations are added to what each is expected to lose


@dataclass(frozen=True)
class SmallBudgetSettings:
    """A small budget searches near the best so far, since it cannot afford to roam."""

    runs: Count = 150  # a budget of fewer is small
    runs_for_race: Count = 75  # and one of fewer than this has no race
    fewest_moved: Count = 3  # the parameters that an initial point changes, on average
    elites: Count = 3  # in place of the acquisition's
    boldness: Size = 0.5  # likewise


@dataclass(frozen=True)
class CheapSettings:
    """Short runs, small instances and an earlier study, each of which is a source of evidence."""

    step: Size = 4  # about so many times as long as one length of run is the next
    most_lengths: Count = 3
    share: Share = 0.35  # of the search's budget, for all sources together if all are trusted
    tilt: Size = 0.5  # each one's part of that goes with its length, to this power
    most_runs: Count = 2000  # of one source, beyond which its model would hardly improve
    fewest_runs: Count = 6  # that have worked, before a source is heeded
    most_failures: Count = 16  # with fewer than that, it is given up after so many
    head_start: Share = 0.2  # of its runs come before the real ones have tested it
    end: Share = 0.8  # of the real runs: the sources have made theirs by then, at the latest
    # What one of a source's runs costs, in full runs.
    most_price: Share = 0.6  # a dearer source is not used
    least_price: Share = 0.001
    untimed_price: Share = 0.25  # the guess for a small instance, until one has been timed
    # A source's slope is the real score that is lost for each unit of its own.
    slope: Size = 0.8  # as expected before any real run,
    slope_error: Size = 0.5  # and how uncertain that is
    extrapolation: Size = 0.6  # of the change between the two longest lengths is expected to go on
    noise_runs: Size = 3  # the noise is estimated as if from so many more runs, which tell nothing
    useful_slope: Size = 0.2
    least_chance: Share = 0.3  # of a useful slope, below which a source is dropped
    unguided_share: Share = 0.15  # of the proposals ignore the sources, and so go on testing them
    leads: Count = 5  # a source's best points, from which the search for the real optimum starts
    lead_share: Share = 0.25  # of the proposals are such points, as they are
    # A change since an earlier study may have moved a best value far. So at first, some proposals
    # give one parameter a value that has yet to be tried.
    probe_share: Share = 0.5
    probing_runs: Count = 4  # for each parameter, besides the given configurations' first runs
    probe_candidates: Count = 12
    earlier_fit_steps: Count = 50  # of the optimiser, for an earlier study's model


@dataclass(frozen=True)
class SamplerSettings:
    """Optuna's samplers, for a study that names one."""

    tpe_runs: Count = 600  # the latest runs, which TPE is told of
    generation: Count = 24  # of CMA-ES and NSGA-II: above Optuna's default, since runs are noisy
    most_held_up: Count = 8  # generations, after which an overdue run is told as a bad one


@dataclass(frozen=True)
class RaceSettings:
    """The race, in which the search's finalists run on the same tasks."""

    share: Share = 0.1  # of the budget
    most_runs: Count = 300
    close_share: Share = 0.25  # in place of those two, while the defaults may still be the best
    most_runs_if_close: Count = 900
    fewest_runs: Count = 8
    largest_share: Share = 0.25  # of the budget, whatever the settings above ask for
    rounds: Count = 3
    first_tasks: Count = 5  # that every finalist runs before any drops out
    # A study that is not repeatable goes on once these shares of the runs have finished.
    search_finished: Share = 0.9  # to start the race
    round_finished: Share = 0.75  # to start its next round
    race_finished: Share = 0.9  # to name its winner
    # A lead is measured in standard errors of the paired differences.
    clear_loss: Size = 2.2  # a finalist that is so far behind the leader drops out
    contradiction: Size = 1.5  # the lead that overrules the surrogate's order
    most_lag: Size = 0.5  # behind the defaults, with which a winner still goes to the final test
    total_lead: Size = 1.0  # that it needs in the race and an unclear test, added together
    model_doubt: Size = 0.5  # is taken off a lead that only the surrogate sees
    failure_weight: Size = 3  # a failure on one side counts as so many usual differences
    # The defaults are left behind if the search's latest runs are clearly better.
    latest_from: Share = 0.7  # the runs after this share of all count as the latest
    fewest_latest: Count = 5
    hopeless: Size = 10  # or if, with caps on time, they seem to take so many times as long


@dataclass(frozen=True)
class FinalistSettings:
    """Which configurations enter the race."""

    most: Count = 6  # from the search; the defaults and the starts come on top
    runs_each: Count = 12  # there is one finalist for every so many runs of the race
    runs_per_start: Count = 6  # and room for one start for every so many
    descent_rounds: Count = 12  # of the search for the surrogate's optimum
    caution: Size = 3.0  # the score that the cautious finalist gives up to avoid a certain failure
    noise_level: Share = 0.01  # the chance that repeated runs understate the noise
    harmless: Size = 0.05  # the score that the plain finalist gives up to stay near the defaults
    slowest: Size = 3  # times the best: with caps on time, a slower one is no finalist
    far_finalists: Annotated[int, Field(ge=0)] = 2  # are chosen for lying apart from the others,
    apart: Share = 0.25  # by this share of some parameter's range


@dataclass(frozen=True)
class CrashSettings:
    """Keeps a configuration that always fails on some instance from winning."""

    # An instance is hard if it has more failures than the others, at this level of significance.
    level: Share = 0.05
    level_if_widespread: Share = 0.002  # over all instances, if most of them have had a failure
    runs_per_hard_run: Count = 3  # of every so many runs of the search, one is on a hard instance
    price: Size = 4  # the score that a configuration loses if it surely fails on a hard instance
    chances: tuple[Share, ...] = (0.01, 0.5, 0.99)  # of failing there, which are weighed alike
    safe_chance: Share = 0.25  # a candidate for the front must be less likely to fail there
    fewest_failures: Count = 4  # in a row on an instance, before the final test calls it always


@dataclass(frozen=True)
class FrontSettings:
    """With several objectives: the runs that confirm the candidates for the front."""

    share: Share = 0.2  # of the budget
    most_runs: Count = 600
    runs_each: Count = 6  # the fewest that a candidate should get
    most_candidates: Count = 20


@dataclass(frozen=True)
class FinalTestSettings:
    """The size of the final test, in pairs of runs."""

    runs_always_allowed: Count = 40  # it has at most so many runs, or as many as the search made
    budget_per_pair: Count = 10  # its first look has a pair for every so many runs of the budget
    fewest_first_pairs: Count = 10
    most_first_pairs: Count = 50
    # While the verdict is unclear, the pairs are doubled.
    most_growth: Count = 4  # times the first look's
    most_pairs: Count = 400
    budget_per_later_pair: Count = 2  # at most one pair for every so many runs of the budget,
    pairs_per_instance: Count = 4  # or so many for each test instance, if that is more


@dataclass(frozen=True)
class TimeCapSettings:
    """Caps on a run's time. The usual cap is a multiple of the best configuration's time."""

    multiple: Size = 1.7
    deviations: Size = 1.0  # or so many standard deviations of the noise above it, if that is more
    most_multiple: Size = 3  # of the lower quartile of the times, however unsure the model is
    unsolved_multiple: Size = 4  # on an instance that no run has solved: of its largest cap so far
    # Until some run has ended by itself, the cap is the lesser of the first two, and then grows.
    first_share: Share = 1 / 30  # of the user's limit
    budget_share: Share = 0.005  # of the budget
    growth: Share = 0.25  # of the time spent so far
    defaults_share: Share = 0.2  # of the budget: the defaults' cap until then
    recent_runs: Count = 40  # from which the solver's time is converted to our clock's
    shortest_wall: Size = 0.01  # seconds; to end a run sooner would cost more than it saves
    # Some runs get a generous cap, to show how slow a rare run gets.
    generous_multiple: Size = 16  # of the usual cap
    generous_share: Share = 0.15  # of all time may be spent beyond the usual caps
    # The caps become wary once a promising configuration has had a very slow run.
    slow_multiple: Size = 5  # of its usual cap: the time from which a run is very slow
    wary_share: Share = 0.8  # in place of the generous share
    wary_reach: Size = 2.5  # of the usual cap: a run that is expected within this is promising


@dataclass(frozen=True)
class CostCapSettings:
    """Caps on a run's cost so far. A run's standing is its quantile among its company."""

    uncapped_share: Share = 1 / 7  # of the runs go on regardless; the envelopes come from these
    recent_runs: Count = 600
    fewest_uncapped: Count = 24  # runs, before any is capped
    fewest_on_instance: Count = 3
    company: Count = 10  # the runs on an instance, close in time, among which a run is ranked
    # The checkpoints lie at a whole run's effort, halved so many times.
    halvings: tuple[Size, ...] = (5, 4.5, 4, 3.5, 3, 2.5, 2, 1.5, 1, 0.5)
    least_correlation: Share = 0.4  # of the standing there with the final one, to use a checkpoint
    good: Share = 0.2  # a run with at most this final standing has ended well
    good_runs: Count = 15  # the latest such runs,
    good_kept: Share = 0.6  # of which the envelope would have let this share through
    margin: Share = 0.05  # is added to the standing that is let through
    least_allowed: Share = 0.3  # standing
    reach: Size = 1.5  # times the largest lag that has ended badly: beyond it, no run is stopped
    neighbours: Count = 4  # a configuration is a slow starter if its nearest uncapped runs
    catching_up: Size = 0.7  # gained this much score, on average, between checkpoints and end


@dataclass(frozen=True)
class TimeBudgetSettings:
    """How a budget in time is spent."""

    untimed_runs: Count = 20  # the guess, until some run has shown how long they take
    recent_runs: Count = 100  # say what the next will take, since runs often shorten as it goes
    most_extrapolation: Size = 4  # times the slowest run: the most that one is expected to take
    # Of a budget in solver time.
    pending_share: Share = 1 / 3  # of what is left may be expected of the unfinished runs
    untimed_at_once: Count = 2  # runs may be unfinished at first, and for each that has finished
    shortest_telling_wall: Size = 1  # seconds; a shorter wait may be ours, and not the solver's
    most_overspent: Share = 0.01  # beyond this, the runs in progress are no longer waited for
    # Of a budget on the clock.
    usable_share: Share = 0.995
    closing_seconds: Size = 20  # are kept for the report and MLflow,
    closing_share: Share = 0.08  # or this share of a short budget
    test_share: Share = 0.12  # the most that the final test may take,
    largest_test_share: Share = 0.25  # unless its first look needs more
    fewest_pairs: Count = 2  # a test that could not have so many is left out
    waiting_share: Share = 0.04  # the most that is kept for the test's slowest run
    # After `tuner finish`.
    finishing_share: Share = 0.2  # of the search's runs: the size of the race
    most_finishing_runs: Count = 300


@dataclass(frozen=True)
class RuleSettings:
    """How a study with `configurations` or `scale_with` looks for a rule."""

    fewest_runs: Count = 60  # a smaller budget all goes to the one configuration
    specialising_share: Share = 0.55  # of the budget: for proposals that suit their instance
    doubting_share: Share = 0.2  # the same, as long as no feature is seen to matter
    screened_from: Share = 0.18  # of the budget: from so many runs on, that is looked for
    clear_sign: Size = 2.5  # the standard errors that show it for one feature; more need more
    runs_per_instance: Count = 15  # of the budget, for each instance that those take up
    # The model of those runs.
    contexts: Count = 3  # the columns of features that it sees, besides any to scale with
    context_waves: Count = 2  # the cosines by which a main effect changes along each
    interaction: Size = 0.7  # the expected size of that change, in sizes of the main effect
    most_screened: Count = 600  # the latest runs, by which those columns are chosen
    # The specialists are the model's best, for a sample of the instances.
    sampled_instances: Count = 24
    sweeps: Count = 2  # each is improved so many times, given the others
    descent_rounds: Count = 4
    caution: Size = 1  # the model's standard deviations that are added to each expected score
    doubt: Size = 2  # the defaults join them if so many deviations could put them first somewhere
    largest_exponent: Size = 2.5
    least_gain: Size = 0.02  # the score that a specialist, or a power, must be expected to gain
    # They all run on the same new tasks, and the rule is built from those runs.
    share_each: Share = 0.035  # of the budget, for each of them
    largest_share: Share = 0.25
    wanted_tasks: Count = 6  # if that share would give fewer
    fewest_tasks: Count = 3  # with fewer, there is no rule
    most_tasks: Count = 1000
    contradiction: Size = 0.7  # the standard errors by which those runs overrule the model
    failure_cost: Size = 1  # a failure counts as the worst run there, plus so many usual sizes
    predicted_instances: Count = 200  # the model's scores on so many help to shape the trees,
    model_weight: Size = 3  # with this weight in all, in times that of the measured costs.
    doubted_weight: Size = 0.7  # They get this weight instead, if a tree then misses unseen
    clearly_closer: Share = 0.9  # instances' costs by less than this share of what it did
    folds: Count = 5
    split_share: Share = 1 / 3  # of the features: those that each split of a forest chooses from
    trees: Count = 50
    most_leaves: Count = 128  # these two keep a rule well within the size of a YAML file
    enough_gain: Share = 0.95  # of the best trees' gain: plainer ones that reach it are used


@dataclass(frozen=True)
class Settings:
    """All the constants of the method."""

    evidence: EvidenceSettings = EvidenceSettings()
    search: SearchSettings = SearchSettings()
    rotation: RotationSettings = RotationSettings()
    initial_design: InitialDesignSettings = InitialDesignSettings()
    surrogate: SurrogateSettings = SurrogateSettings()
    risk: RiskSettings = RiskSettings()
    constraints: ConstraintSettings = ConstraintSettings()
    acquisition: AcquisitionSettings = AcquisitionSettings()
    undoing: UndoingSettings = UndoingSettings()
    small_budget: SmallBudgetSettings = SmallBudgetSettings()
    cheap: CheapSettings = CheapSettings()
    samplers: SamplerSettings = SamplerSettings()
    race: RaceSettings = RaceSettings()
    finalists: FinalistSettings = FinalistSettings()
    rule: RuleSettings = RuleSettings()
    crashes: CrashSettings = CrashSettings()
    front: FrontSettings = FrontSettings()
    final_test: FinalTestSettings = FinalTestSettings()
    time_caps: TimeCapSettings = TimeCapSettings()
    cost_caps: CostCapSettings = CostCapSettings()
    time_budget: TimeBudgetSettings = TimeBudgetSettings()

    def varied(self, changes: Mapping[str, Any]) -> "Settings":
        """Returns these settings with some changed, as in `varied({"race.rounds": 4})`.

        Raises ValueError for an unknown name, or for a value that is out of range.
        """
        values = to_json(self)
        for path, value in changes.items():
            group, _, name = path.partition(".")
            if name not in values.get(group, ()):
                raise ValueError(f"there is no setting {path!r}")
            values[group][name] = value
        return from_json(Settings, values)
