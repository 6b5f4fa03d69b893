"""Requires a token for every request, to our own pages and to MLflow's server.

MLflow's server has no login, so without this any user of the machine could read and change the
studies through it.
"""

import secrets
from collections.abc import Sequence
from urllib.parse import quote

from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from tuner.ui.pages import FRONT, message

REFUSAL = (
    "This server needs a token. Open the link that `tuner ui` printed, or give a script its token "
    "in MLFLOW_TRACKING_TOKEN."
)
# The path of MLflow's Assistant, which is blocked because it can be set up to run shell commands.
ASSISTANT = "/mlflow/assistant"
WHERE_THE_TOKEN_IS = (
    "`tuner ui` printed a link with a token in it, in the terminal where it was started. Open that "
    "link, and this browser is let in from then on.",
    "The token is new at each start, so an older link no longer works. If the terminal is gone, "
    "run `tuner ui` again.",
)


class Gate:
    """An ASGI application that passes only the requests with a valid token on to `inside`.

    A browser first opens a link with the token in it, and gets a cookie in exchange. A script sends
    the token in its Authorization header.
    """

    def __init__(self, inside: ASGIApp, tokens: Sequence[str]) -> None:
        self._inside, self._tokens = inside, tokens
        # Browsers share cookies between a host's ports, so each server needs a name of its own.
        self._cookie = f"tuner-ui-{secrets.token_hex(4)}"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = self._own_answer(HTTPConnection(scope)) or self._inside
        await answer(scope, receive, send)

    def _own_answer(self, request: HTTPConnection) -> Response | None:
        """Returns the gate's response to a request, or None if it may pass."""
        path, token = request.scope["path"], request.query_params.get("token")
        if token and (path == "/" or path.startswith(FRONT)) and self._accepts(token):
            # The browser keeps the part of the link after #.
            response = RedirectResponse("./" + quote(path.rpartition("/")[2], safe=""))
            response.set_cookie(self._cookie, token, httponly=True, samesite="lax")
            return response
        if not (self._accepts(token) or self._has_a_token(request)):
            if "text/html" in request.headers.get("accept", ""):
                return message(401, "This page needs a token", *WHERE_THE_TOKEN_IS)
            return _error(401, "UNAUTHENTICATED", REFUSAL)
        if ASSISTANT in path:
            return _error(404, "ENDPOINT_NOT_FOUND", "MLflow's Assistant is off.")
        return None

    def _has_a_token(self, request: HTTPConnection) -> bool:
        """Returns whether the request has a valid token in its Authorization header or cookie."""
        kind, _, token = request.headers.get("authorization", "").partition(" ")
        if kind.lower() in ("bearer", "token") and self._accepts(token):
            return True
        # A browser also sends the cookie with requests from a page that another user serves on
        # this host, so the cookie counts only if the request does not come from another origin.
        origin = request.headers.get("origin")
        is_ours = origin is None or origin.partition("://")[2] == request.headers.get("host")
        return is_ours and self._accepts(request.cookies.get(self._cookie))

    def _accepts(self, given: str | None) -> bool:
        """Returns whether this is one of the valid tokens, compared in constant time."""
        text = (given or "").encode(errors="replace")
        return any(secrets.compare_digest(text, token.encode()) for token in self._tokens)


def _error(status: int, code: str, message: str) -> Response:
    """Returns an error response in the format of MLflow's REST API."""
    return JSONResponse({"error_code": code, "message": message}, status)
