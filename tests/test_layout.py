"""The source stays easy to find one's way in."""

import graphlib
from collections import Counter

import grimp
import pytest

from tests.helpers import ROOT


def test_no_folder_of_code_or_docs_has_more_than_16_files():
    files = [
        path
        for top in ("tuner", "solvers", "tests", "benchmarks", "docs")
        for path in (ROOT / top).rglob("*")
        if path.suffix in (".py", ".md")
    ]
    counts = Counter(str(path.parent.relative_to(ROOT)) for path in files)
    assert "tuner/tuning/stages" in counts
    assert {folder: count for folder, count in counts.items() if count > 16} == {}


@pytest.mark.parametrize("package", ["tuner", "tuner_solvers"])
def test_no_files_import_each_other_in_a_circle(package):
    """Imports inside functions, and those for types alone, count too."""
    graph = grimp.build_graph(package, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(graphlib.TopologicalSorter(imports).static_order())  # raises on a circle
    assert len(order) == len(imports) > 50
