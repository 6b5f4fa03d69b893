import contextlib
import json
import shutil
import sqlite3
from pathlib import Path

import pytest

from tests.helpers import ROOT, assert_within
from tuner.designs.registry import design_of, stored_study
from tuner.ledger.ledger import Ledger
from tuner.runs.serialization import to_json

# Format 1 also has every other design's settings, at these values.
UNSET = {"starts": [], "warm_start": None, "warm_configs": [], "sampler": "model", "replicates": 1}
UNSET |= {"halvings": 0, "best_known": {}, "best_known_of": {}, "power": 0.9, "difference": 5}


def filled(data):
    return {key: value for key, value in data.items() if value not in (None, [])}


@pytest.mark.parametrize("name", ["tune", "front", "factorial", "compare", "paused"])
def test_typed_states_and_metadata_lose_nothing_of_format_1(name):
    shutil.copytree(ROOT / "tests/stored/format-1/studies" / name, name)
    with contextlib.closing(sqlite3.connect(f"{name}/ledger.sqlite")) as db:
        states = [json.loads(row[0]) for row in db.execute("SELECT state FROM batches")]
        meta = {key: json.loads(value) for key, value in db.execute("SELECT * FROM meta")}
    with Ledger(Path(name)) as ledger:
        study, metadata = stored_study(ledger), ledger.metadata()
        batches = ledger.batches(design_of(study).state_type)

    def text(data):  # in which 1 is not 1.0 or true
        return json.dumps(filled(data), sort_keys=True)

    assert [text(to_json(batch.state)) for batch in batches] == list(map(text, states))
    stored, typed = meta.pop("study"), to_json(study)
    assert_within({key: stored[key] for key in stored.keys() & typed.keys()}, typed)
    assert {key: stored[key] for key in stored.keys() - typed.keys()}.items() <= UNSET.items()
    assert meta.items() <= to_json(metadata).items()
