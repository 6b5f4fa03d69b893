"""Removes the secrets from a study before it is stored or shown.

They are the password or token in its tracking address, and the values in `env` that may be secret.
"""

import hashlib
import json
import re
from collections.abc import Iterable
from dataclasses import replace

from tuner.base.secrets import MASK, SECRET_NAME, SHORTEST_SECRET, masked, without_secrets
from tuner.study.placeholders import PLACEHOLDER
from tuner.study.study import S, Target

HARMLESS_NAME = re.compile(r"LC_\w+|LANG|\w*PATH|\w+_(?:HOME|DIR|OPTS|OPTIONS)")
DIGEST_LENGTH = 4  # hex digits: enough to show that a value has changed, too few to reveal it


def is_secret(name: str, value: str) -> bool:
    """Returns whether an environment variable's value must be hidden.

    A value that is empty, only placeholders or already masked is never hidden. Otherwise a name
    such as `API_KEY` always makes it a secret. Any other variable is assumed to be one too, unless
    its value is shorter than SHORTEST_SECRET or its name is known to be harmless.
    """
    literal_text = PLACEHOLDER.sub("", value)
    if not literal_text or value.startswith(MASK):
        return False
    if SECRET_NAME.search(name):
        return True
    return len(literal_text) >= SHORTEST_SECRET and not HARMLESS_NAME.fullmatch(name)


def secrets_of(target: Target) -> list[tuple[str, str]]:
    """Returns the name and value of each secret in the target's `env`.

    The path of one of the target's files is not a secret, because that file moves with the study.
    """
    return [
        (n, value) for n, value in target.env if is_secret(n, value) and value not in target.files
    ]


def concealed_env(target: Target) -> tuple[tuple[str, str], ...]:
    """Returns the target's `env` with its secret values masked.

    A variable with a name such as `PASSWORD` may change when a study is resumed, so it gets only
    the mask. Other secrets may not change, so their mask is followed by a short digest, which shows
    if they have.
    """

    def concealed(name: str, value: str) -> str:
        digest = hashlib.sha256(value.encode(errors="replace")).hexdigest()[:DIGEST_LENGTH]
        return MASK if SECRET_NAME.search(name) else MASK + digest

    secret = dict(secrets_of(target))
    return tuple((n, concealed(n, value) if n in secret else value) for n, value in target.env)


def concealed(study: S) -> S:
    """Returns the study with the secrets masked in its `env`, tracking address and text."""
    secrets = [pair for entry in study.entries for pair in secrets_of(entry.target)]
    text = concealed_text(study.text, secrets)
    if study.tracking:  # `without_secrets` would miss the part of an address after a space
        text = text.replace(study.tracking, masked(study.tracking))
    entries = [
        replace(entry, target=replace(entry.target, env=concealed_env(entry.target)))
        for entry in study.entries
    ]
    tracking = study.tracking and masked(study.tracking)
    return replace(study, entries=tuple(entries), tracking=tracking, text=without_secrets(text))


def concealed_text(text: str, variables: Iterable[tuple[str, str]]) -> str:
    """Returns a study file's text with the values of these variables masked.

    A value is masked where it is assigned to its name, whether plain or escaped for quotes. If no
    such assignment is found, it is masked wherever it occurs, unless it is shorter than
    SHORTEST_SECRET.
    """
    for name, value in variables:
        quoted = [json.dumps(value, ensure_ascii=escapes)[1:-1] for escapes in (True, False)]
        forms = sorted({value, value.replace("'", "''"), *quoted}, key=len, reverse=True)
        # YAML may break a value's lines anywhere.
        pattern = "|".join(r"\s+".join(map(re.escape, form.split())) or "$^" for form in forms)
        assigned = rf"({re.escape(name)}[\"']?\s*[:=]\s*\\?[\"']?)(?:{pattern})"
        text, count = re.subn(assigned, rf"\g<1>{MASK}", text)
        if not count and len(value) >= SHORTEST_SECRET:
            text = re.sub(pattern, MASK, text)
    return text
