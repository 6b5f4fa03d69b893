"""The `{placeholders}` of a command. `{{name}}` stands for a literal `{name}`."""

import re

PLACEHOLDER = re.compile(r"\{(\{[\w.-]+\})\}|(?<!\$)\{([^\W\d][\w.-]*)\}")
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
    return [match[2] for match in PLACEHOLDER.finditer(word) if match[2]]
