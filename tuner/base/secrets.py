"""Finds and masks passwords and tokens in URLs.

This keeps them out of ledgers, messages, reports and MLflow.
"""

import re
from collections.abc import Iterable
from urllib.parse import SplitResult, quote, unquote, urlsplit

MASK = "***"  # shown in place of a secret
LEFT_OUT = "SECRET_LEFT_OUT"  # the same in a pack's files, where it must be valid YAML
# Matches the names whose values are taken to be secret, such as `password` or `api_key`.
SECRET_NAME = re.compile(
    r"pass(?:word|wd|phrase|$|_)|pwd|secret|token|credential|auth|licen[sc]e|key(?:$|_|id)|sig(?:nature)?$"
    r"|(?:^|_)(?:pin|pw)$|odbc_connect",
    re.IGNORECASE,
)
# A secret with fewer characters is not searched for in free text, where it would match by chance.
SHORTEST_SECRET = 6
ADDRESS = re.compile(r"\b[a-z][a-z0-9+.-]{0,30}://\S+", re.IGNORECASE)
QUERY_ITEM = re.compile(r"(?<=[?&;])([^?&;=]*)=([^&]*)")


def split_login(address: str) -> tuple[str | None, str | None, str]:
    """Splits a URL into its user, its password, and the URL without them.

    A missing user or password is None. Both are returned with percent escapes decoded, and both may
    hold characters such as @ or / that the user did not escape.
    """
    scheme, _, rest = address.partition("://")
    parts = _parts(address)
    if "@" not in rest or rest.startswith("/"):
        return None, None, address
    if parts and "@" not in parts.path + parts.query.partition("=")[0] + parts.fragment:
        login = parts.netloc.rpartition("@")[0]
    else:  # the login may hold an unescaped /, ? or #, which urlsplit takes as the end of the host
        login = rest.rpartition("@")[0] if re.match(r"[^/]*[:@]", rest) else ""
    if not login:
        return None, None, address
    user, colon, password = login.partition(":")
    return (
        unquote(user),
        unquote(password) if colon else None,
        f"{scheme}://{rest[len(login) + 1 :]}",
    )


def _parts(address: str) -> SplitResult | None:
    """Returns the URL's parts, or None if its host or port is malformed."""
    try:
        parts = urlsplit(address)
        return parts if parts.port or not parts.netloc.endswith(":") else None
    except ValueError:
        return None


def escaped(address: str) -> str:
    """Returns the URL with its user and password percent-encoded, so libraries parse it alike."""
    user, password, rest = split_login(address)
    given = [quote(part, safe="") for part in (user, password) if part is not None]
    return rest.replace("://", f"://{':'.join(given)}@", 1) if given else address


def secrets_in(address: str) -> list[str]:
    """Returns the secrets in a URL: its password or token, and its secret query values."""
    user, password, rest = split_login(address)
    found = [value for name, value in QUERY_ITEM.findall(rest) if SECRET_NAME.search(name)]
    return [*filter(None, [password or (user if _may_be_a_token(address) else None), *found])]


def _may_be_a_token(address: str) -> bool:
    """Returns whether the URL's user may be an access token.

    That is so for HTTP and HTTPS. In a database's URL, the user is only a name.
    """
    return address.lower().startswith("http")


def masked(address: str) -> str:
    """Returns the URL with `***` in place of each of its secrets."""
    user, password, rest = split_login(address)
    rest = QUERY_ITEM.sub(
        lambda it: f"{it[1]}={MASK}" if SECRET_NAME.search(it[1]) else it[0], rest
    )
    if user is None:
        return rest
    login = f"{user}:{MASK}" if password else MASK if _may_be_a_token(address) else user
    return rest.replace("://", f"://{login}@", 1)


def without_secrets(text: str, known: Iterable[str] = ()) -> str:
    """Returns the text with the secrets in its URLs masked, and each `known` secret masked too.

    A known secret is masked wherever it occurs, plain or percent-encoded, unless it is shorter than
    SHORTEST_SECRET.
    """
    forms = {form for secret in known for form in (secret, quote(secret, safe=""))}
    for form in sorted(forms, key=len, reverse=True):
        text = text.replace(form, MASK) if len(form) >= SHORTEST_SECRET else text

    def mask(found: re.Match[str]) -> str:
        address = found[0].rstrip("\"',)]}")
        return masked(address) + found[0][len(address) :]

    return ADDRESS.sub(mask, text)
