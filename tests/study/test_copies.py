"""An instance is its content, whatever its name, packing or line ends."""

import bz2
import gzip
import lzma
import time
from dataclasses import replace
from pathlib import Path

import pytest

import tuner
from tests.helpers import simulate, store, study_of
from tuner.base.digests import digest_of
from tuner.designs.registry import changes
from tuner.ledger.home import Home
from tuner.ledger.ledger import Ledger
from tuner.operations.read import open_study
from tuner.operations.resume import check_resumable, open_ledger
from tuner.study.study import Instance

X = {"x": {"float": [0, 1], "default": 0.9}}
TEXT = b"".join(b"city %d\n" % number for number in range(9000))  # several chunks long
TWINS = {
    "copy": TEXT,
    "gzip": gzip.compress(TEXT),
    "bzip2": bz2.compress(TEXT),
    "xz": lzma.compress(TEXT),
    "crlf": TEXT.replace(b"\n", b"\r\n"),
    "mark": b"\xef\xbb\xbf" + TEXT,
    "utf-16": TEXT.decode().encode("utf-16"),
    "packed-crlf": gzip.compress(TEXT.replace(b"\n", b"\r\n")),
}


def files(folder, **contents):
    Path(folder).mkdir(exist_ok=True)
    for name, content in contents.items():
        Path(folder, name).write_bytes(content)
    return folder


def names(instances):
    return [each.name for each in instances]


def test_a_set_keeps_one_of_its_twins_and_all_that_differ():
    others = {"longer": gzip.compress(TEXT + b"1"), "cut": TWINS["gzip"][:-99]}
    files("set", a=TEXT, b0=b"\0\r\n", b1=b"\0\n", **TWINS, **others)
    Path("set/link").symlink_to("a")
    study = study_of(X, instances="set")
    assert names(study.train) == ["a", "b0", "b1", "cut", "longer"]
    assert "has copies (9)" in study.notes[0] and "`args`" in study.notes[0]
    assert not study.cautions
    assert study.train[-1].digest == digest_of(Path("set/longer"))


@pytest.mark.parametrize("kind", TWINS)
def test_a_twin_of_a_training_instance_in_the_test_gets_a_warning(kind):
    sets = {"train": files("train", a=TEXT), "test": files("test", b=TWINS[kind], c=b"other")}
    [caution] = study_of(X, instances=sets).cautions
    assert caution.startswith("1 of the 2 test instances are also training instances")


def test_what_else_tells_files_apart():
    files("set", a=b"1", b=b"1")
    for key, kept in [("args", 2), ("as", 2), ("name", 1)]:
        listed = [{"path": "set/a", key: "one"}, {"path": "set/b", key: "two"}]
        assert len(study_of(X, instances=listed).train) == kept
    assert len(study_of(X, instances=[{"name": "set/a"}, {"name": "set/b"}]).train) == 2

    sets = {"train": files("train", a=b"", b=b"", c=b"\n"), "test": files("test", d=b"", e=b"\n")}
    study = study_of(X, instances=sets)
    assert (len(study.train), len(study.test), study.cautions) == (3, 2, ())
    assert "are empty" in study.notes[0]


def test_unpacking_is_bounded_in_size_and_in_time(monkeypatch):
    monkeypatch.setattr("tuner.study.contents.MOST_BYTES", 50_000)
    study = study_of(X, instances=files("large", a=TEXT, b=TWINS["xz"], c=TEXT))
    assert names(study.train) == ["a", "b"] and "taken to differ" in study.notes[0]

    monkeypatch.setattr("tuner.study.contents.MOST_SECONDS", 0.1)
    files("endless", a=gzip.compress(b"") * 2_000_000)  # it unpacks for many seconds, to nothing
    began = time.monotonic()
    assert "too long to unpack" in study_of(X, instances="endless").notes[0]
    assert time.monotonic() - began < 5


def test_a_study_that_began_with_copies_keeps_them_and_is_warned():
    files("test", a=TEXT, b=TEXT, c=TWINS["gzip"], d=b"other")
    keys = {"python": print, "parameters": X, "budget": {"runs": 16}, "sampler": "random"}
    keys["instances"] = {"train": ["t"], "test": "test"}
    paths = sorted(Path("test").absolute().iterdir())
    every = tuple(Instance(path.name, str(path), digest_of(path)) for path in paths)
    old = replace(open_study(keys, Home.at()), test=every, notes=())
    folder = store(old, simulate(old, lambda params, *_: 1 + params["x"]))
    with Ledger(folder) as ledger:
        ledger.save(replace(ledger.metadata(), rules=1))
        runs = ledger.count()
    warning = "4 test instances are copies of only 2"
    assert warning in " ".join(repr(tuner.load("study")).split())

    files("test", A=TEXT)  # a further copy is left out, although it comes first
    study = open_study(keys, Home.at())
    assert study.test == every and not changes(old, study)
    assert warning in study.cautions[0] and "too narrow" in study.cautions[0]
    check_resumable(study, folder)
    with open_ledger(study, folder, workers=1)[0] as ledger:
        assert (ledger.count(), ledger.metadata().status) == (runs, "finished")
    assert names(open_study(keys, Home.at(), "afresh").test) == ["A", "d"]
