"""A study as it is stored and shown: without its tracking password, and what `env` may hide."""

import hashlib
import json
import re
from collections.abc import Iterable
from dataclasses import replace

from tuner.base.secrets import MASK, SECRET_NAME, SHORTEST_SECRET, masked, without_secrets
from tuner.study.placeholders import PLACEHOLDER
from tuner.study.study import S, Target

HARMLESS_NAME = re.compile(r"LC_\w+|LANG|\w*PATH|\w+_(?:HOME|DIR|OPTS|OPTIONS)")
DIGEST_LENGTH = 4  # shows that a value has changed, and is too short to give the value away


def is_secret(name: str, value: str) -> bool:
    """Any variable is taken for one, unless its name or its value shows that it is not."""
    own_text = PLACEHOLDER.sub("", value)
    if not own_text or value.startswith(MASK):
        return False
    if SECRET_NAME.search(name):
        return True
    return len(own_text) >= SHORTEST_SECRET and not HARMLESS_NAME.fullmatch(name)


def secrets_of(target: Target) -> list[tuple[str, str]]:
    """A file that moves with the study is none."""
    return [
        (n, value) for n, value in target.env if is_secret(n, value) and value not in target.files
    ]


def concealed_env(target: Target) -> tuple[tuple[str, str], ...]:
    """A password may change between starts, and so has no digest. Other values may not."""

    def concealed(name: str, value: str) -> str:
        digest = hashlib.sha256(value.encode(errors="replace")).hexdigest()[:DIGEST_LENGTH]
        return MASK if SECRET_NAME.search(name) else MASK + digest

    secret = dict(secrets_of(target))
    return tuple((n, concealed(n, value) if n in secret else value) for n, value in target.env)


def concealed(study: S) -> S:
    secrets = [pair for entry in study.entries for pair in secrets_of(entry.target)]
    text = concealed_text(study.text, secrets)
    if study.tracking:  # it may have a space, and so not be found whole
        text = text.replace(study.tracking, masked(study.tracking))
    entries = [
        replace(entry, target=replace(entry.target, env=concealed_env(entry.target)))
        for entry in study.entries
    ]
    tracking = study.tracking and masked(study.tracking)
    return replace(study, entries=tuple(entries), tracking=tracking, text=without_secrets(text))


def concealed_text(text: str, variables: Iterable[tuple[str, str]]) -> str:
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
