"""Plays a scenario and holds it to every check, or cuts a failing one down to its essentials."""

import contextlib
import html
import os
import tempfile
import traceback
from dataclasses import fields, replace
from pathlib import Path
from unittest import mock

from tests.simulator.checks import CHECKS
from tests.simulator.playing import Play
from tests.simulator.rates import errors_of
from tests.simulator.scenario import Scenario
from tests.simulator.study_keys import study_keys
from tests.simulator.world import World
from tuner.base.yaml_documents import format_yaml
from tuner.designs.registry import presentation_of
from tuner.report.blocks import Text
from tuner.report.output.files import write_result_files
from tuner.study.formats.configurations import read_values

IN_MEMORY = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None  # a ledger syncs at each write
WRITES_FILES = 8  # one scenario in so many also writes its report, which takes as long as a study


def examined(scenario):
    """Returns the scenario's `complaints`, its `errors` in the rates, and its `kinds` for those."""
    record = {"complaints": [], "errors": {}, "kinds": _kinds(scenario)}
    with tempfile.TemporaryDirectory(dir=IN_MEMORY) as folder, contextlib.chdir(folder):
        try:
            play = _played(scenario, "study")
            shown = presentation_of(play.conclusions)
            complaints = [text for check in CHECKS for text in list(check(play, shown))[:1]]
            complaints += _twin_complaints(play)
            if scenario.seed % WRITES_FILES == 0:
                complaints += _file_complaints(play, shown)
            record |= {"complaints": complaints, "errors": errors_of(play)}
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            where = f"{Path(place.filename).name}:{place.lineno}"
            record["complaints"] = [f"traceback {type(error).__name__} in {place.name}: {where}"]
            if os.environ.get("SIMULATOR_RAISES"):
                raise
    return record


def _kinds(scenario):
    values = [(each.name, getattr(scenario, each.name)) for each in fields(scenario)]
    kinds = [f"{name}={value}" for name, value in values if name not in ("seed", "events", "twin")]
    return kinds + sorted({f"event={event}" for event, _ in scenario.events})


def _played(scenario, name, negated=False, rescaled=False):
    world = World(scenario, rescaled)
    maximize = scenario.maximize != negated and not (world.is_timed or world.has_front)
    return Play(world, Path(name).absolute(), maximize).to_the_end()


def _twin_complaints(play):
    """Negating the cost with `maximize` changes nothing, nor does rescaling under `relative`."""
    scenario, world = play.world.scenario, play.world
    has_ratios = scenario.signs != "mixed" and not scenario.offset and scenario.kinds == "alike"
    may_rescale = has_ratios and (scenario.aim == "relative" or scenario.design == "compare")
    if scenario.twin == "none" or world.is_timed or world.has_front:
        return []
    if scenario.twin == "rescaled" and not may_rescale:
        return []
    twin = _played(scenario, "twin", **{scenario.twin: True})
    one, other = (
        (found.status, found.best, found.gain and found.gain.verdict, len(found.runs))
        for found in (play.conclusions, twin.conclusions)
    )
    return [] if one == other else [f"{scenario.twin} twin: {one} became {other}"]


def _file_complaints(play, shown):
    with mock.patch("tuner.report.output.render.picture_bytes", lambda picture, kind: b""):
        write_result_files(shown)
    page, best = html.unescape((play.folder / "report.html").read_text()), play.conclusions.best
    answers = [each.text for each in shown.answer() if isinstance(each, Text)][:1]
    words = " ".join(answers).split("`")[0]
    if words not in page:
        return [f"disagree: the report lacks {words!r}"]
    if best and read_values(play.folder / "best.yaml")[0].data != best.params:
        return ["disagree: best.yaml has other parameters"]
    return []


def name_of(complaint):
    return complaint.partition(":")[0]


def shrunk(scenario, complaint):
    """Returns a plainer scenario that has the same kind of complaint."""
    plainer = [{name: getattr(Scenario, name)} for name in scenario.unusual() if name != "seed"]
    for change in [*plainer, *({"without": event} for event in scenario.events)]:
        if event := change.pop("without", None):
            change = {"events": tuple(each for each in scenario.events if each != event)}
        trial = replace(scenario, **change)
        if name_of(complaint) in map(name_of, examined(trial)["complaints"]):
            scenario = trial
    return scenario


def reproduction(scenario, complaint):
    """Returns a short study with this complaint, as text."""
    short = shrunk(scenario, complaint)
    keys = study_keys(World(short), short.maximize)
    complaints = "\n".join(examined(short)["complaints"])
    return f"{complaints}\n\nexamined({short})\n\n{format_yaml(keys)}"
