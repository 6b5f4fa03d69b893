"""Makes the study that tests some parameters against the defaults of another."""

from dataclasses import dataclass, field, replace

from tuner.runs.seeds import derive_seed
from tuner.space.parameter import Config
from tuner.space.rule import Rule
from tuner.study.study import Budget, Entry, Study

USUAL_SEARCH = 100  # runs: a study with a budget in time is retested as if it had made so many


@dataclass(frozen=True)
class RetestStudy(Study):
    """A retest's own settings.

    Attributes:
        params: What is set against the defaults.
        searched: The runs of the search that the test is in proportion to.
        rule: If there is one, it gives each instance values in place of `params`.
    """

    params: Config = field(default_factory=dict)
    searched: int = USUAL_SEARCH
    rule: Rule | None = None

    @property
    def rules(self) -> list[Rule]:
        return [self.rule] if self.rule else []


def retest_of(study: Study, tested: Entry, number: int, notes: list[str]) -> RetestStudy:
    """Returns the study's retest of this number. `tested` has the parameters as its defaults."""
    if len(study.objectives) > 1:
        notes = [*notes, f"The retest goes by the first objective, {study.objectives[0]}."]
    return replace(
        study.extended(RetestStudy),
        name=f"{study.name}-retest-{number}",
        design="retest",
        entries=(replace(tested, defaults=study.defaults, rule=None),),
        rule=tested.rule,
        params=tested.defaults,
        searched=study.budget.runs or USUAL_SEARCH,
        budget=Budget(),
        test_runs=study.test_runs or None,
        objectives=study.objectives[:1],
        directions=study.directions[:1],
        small=(),
        instance_ids=(),
        shortest_run=None,
        small_run=1,
        capping=False,
        batch=None,
        repeats=1,
        seed=study.seed if study.deterministic else derive_seed(study.seed, "retest", number),
        notes=tuple(notes),
    )
