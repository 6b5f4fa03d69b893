"""Whether a Python file must be imported as a part of its package, or can be run alone."""

import re
from pathlib import Path


def import_root(file: Path) -> Path:
    """The folder to import it from: its own, unless it imports from the package that it is in."""
    try:
        text = file.read_text(errors="replace")
    except OSError:
        return file.parent
    dots = re.findall(r"^\s*from\s+(\.+)[\w.]*\s+import\b", text, re.MULTILINE)
    depth = min(max(map(len, dots), default=0), len(file.parents) - 1)
    while depth < len(file.parents) - 1 and (file.parents[depth] / "__init__.py").is_file():
        depth += 1
    package = re.escape(file.parents[depth - 1].name) if depth else None
    names_it = package and re.search(rf"^\s*(from|import)\s+{package}\b", text, re.MULTILINE)
    return file.parents[depth] if dots or names_it else file.parent
