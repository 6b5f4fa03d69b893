"""Finds the placeholders in a command, such as `{seed}`, which are filled in for each run.

`{{name}}` stands for the literal text `{name}`. A shell's `${name}` is not a placeholder.
"""

import re

# Group 1 is the literal text of an escaped `{{name}}`, and group 2 is a placeholder's name.
PLACEHOLDER = re.compile(r"\{(\{[\w.-]+\})\}|(?<!\$)\{([^\W\d][\w.-]*)\}")
# The placeholders that a command can use besides `{bound}` and the names of its parameters.
BUILT_IN = (
    "instance",
    "seed",
    "params",
    "seconds",
    "evaluations",
    "trial",
    "instance_id",
    "python",
)


def placeholders_in(word: str) -> list[str]:
    """Returns the names of the placeholders in a text, in order and without their braces."""
    return [match[2] for match in PLACEHOLDER.finditer(word) if match[2]]
