"""The manual's examples, run as they are written."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.helpers import FAMILIES, ROOT, SOLVERS, cli, write
from tuner.base.plugin.catalogue import family_of
from tuner.designs.registry import read_study
from tuner.study.bundled import bundled_studies

PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.mark.slow
def test_the_manuals_python_runs():
    for code in (
        blocks("docs/first-steps/tutorial.md", "python")[-1],
        blocks("docs/search.md", "python")[0],
    ):
        code += code * ("tuner.run" in code)  # one program may start Ray twice
        code = code.replace('"bowl"', '"first"', 1)
        printed = subprocess.check_output([sys.executable, write("example.py", code)], text=True)
        assert abs(float(re.search(r"'x': ([\d.]+)", printed)[1]) - 0.3) < 0.1


def test_the_manuals_study_files_read():
    for part in ("train", "test"):
        shutil.copytree(
            ROOT / "instances/perishables" / part,
            f"instances/{part}",
            ignore=shutil.ignore_patterns("*n100*", "*n50*"),
        )
    write("solve", "#!/bin/sh\n", executable=True)
    for page in ("README.md", "docs/reference/study-files.md", "docs/how-to/experiments.md"):
        assert len(read_study(write("example.yaml", blocks(page, "yaml")[0])).train) == 20


def run_commands(block):
    for line in block.splitlines():
        program, *words = shlex.split(line, comments=True)
        if program == "tuner" and words != ["ui"]:  # test_mlflow.py has that, and the quickstart
            cli(*words)


def test_the_readmes_and_the_tutorials_commands_run(shared_ray):
    readme, tutorial = blocks("README.md", "sh")[1], blocks("docs/first-steps/tutorial.md", "sh")[0]
    assert set(re.findall(r"tuner (?:init|run) [^#\n]*\w", readme)) <= set(tutorial.splitlines())
    run_commands(tutorial)
    assert "beat the defaults" in Path("tuner-results/studies/mine/summary.txt").read_text()


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.compiles
def test_a_familys_commands_run_and_its_sample_file_reads(family):
    page = f"docs/solvers/{family.replace('_', '-')}.md"
    run_commands(blocks(page, "sh")[0])
    [picture] = Path().glob("*.png")
    assert picture.read_bytes().startswith(b"\x89PNG")
    for sample in blocks(page, "json"):
        file = write("sample.json", sample)
        assert family_of(file).read(file) and json.loads(sample)["format"] == family


@pytest.mark.compiles
def test_the_manuals_sheet_is_solved():
    write("customers.csv", blocks("docs/solvers/sheets.md", "csv")[0])
    run_commands(blocks("docs/solvers/sheets.md", "sh")[0])
    plan = Path("plan.csv").read_text()
    assert "Ana,08:30" in plan or "Beto,09:00" in plan  # either way round, it waits for the first


@pytest.mark.slow
def test_every_bundled_study_reads_and_every_heuristic_has_one():
    studies = [read_study(name) for name in bundled_studies()]
    tuned = {study.entries[0].target.reference for study in studies if study.design == "tune"}
    assert tuned == {name for name in SOLVERS if not name.endswith("/exact")}


def test_every_link_leads_somewhere():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.is_file(), (page, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
                assert anchor in slugs, (page, anchor)
