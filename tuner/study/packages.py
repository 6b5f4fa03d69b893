"""Decides whether a user's Python file is imported on its own or as part of a package."""

from __future__ import annotations

import re
from pathlib import Path


def import_root(file: Path) -> Path:
    """Returns the folder that must be on `sys.path` to import this file.

    That is the file's own folder, unless the file has a relative import or imports its own package
    by name. Then it is the folder that contains the outermost package.
    """
    try:
        text = file.read_text(errors="replace")
    except OSError:
        return file.parent
    dots = re.findall(r"^\s*from\s+(\.+)[\w.]*\s+import\b", text, re.MULTILINE)
    # Go up as far as the relative imports reach, and then past every folder that is a package.
    depth = min(max(map(len, dots), default=0), len(file.parents) - 1)
    while depth < len(file.parents) - 1 and (file.parents[depth] / "__init__.py").is_file():
        depth += 1
    package = re.escape(file.parents[depth - 1].name) if depth else None
    imports_it = package and re.search(rf"^\s*(from|import)\s+{package}\b", text, re.MULTILINE)
    return file.parents[depth] if dots or imports_it else file.parent
