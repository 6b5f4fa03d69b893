"""Requires a token for every request to MLflow's server.

MLflow's server has no login, so without this any user of the machine could read and change the
studies through it.
"""

import secrets
from collections.abc import Sequence

from starlette.requests import HTTPConnection
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

REFUSAL = (
    "This server needs a token. Open the link that `tuner ui` printed, or give a script its token "
    "in MLFLOW_TRACKING_TOKEN."
)
# The path of MLflow's Assistant, which is blocked because it can be set up to run shell commands.
ASSISTANT = "/mlflow/assistant"
UNFRAMED = {"X-Frame-Options": "SAMEORIGIN"}  # stops other sites from showing the page in a frame
# A style that hides the Assistant's buttons in the page.
NO_ASSISTANT = "<style>[data-assistant-ui] { display: none !important }</style>"


class Gate:
    """An ASGI application that passes only the requests with a valid token on to MLflow.

    A browser first opens a link with the token in it, and gets a cookie in exchange. A script sends
    the token in its Authorization header. `page` is MLflow's index.html, which the gate serves
    itself with MLflow's Assistant hidden.
    """

    def __init__(self, mlflow: ASGIApp, page: str, tokens: Sequence[str]) -> None:
        self._mlflow, self._tokens = mlflow, tokens
        self._page = page.replace("</head>", f"{NO_ASSISTANT}</head>")
        # Browsers share cookies between a host's ports, so each server needs a name of its own.
        self._cookie = f"tuner-ui-{secrets.token_hex(4)}"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = self._own_answer(HTTPConnection(scope)) or self._mlflow
        await answer(scope, receive, send)

    def _own_answer(self, request: HTTPConnection) -> Response | None:
        """Returns the gate's response to a request, or None if MLflow should answer it."""
        path, token = request.scope["path"], request.query_params.get("token")
        if token and path == "/" and self._accepts(token):
            response = RedirectResponse("./")  # the browser keeps the part of the link after #
            response.set_cookie(self._cookie, token, httponly=True, samesite="lax")
            return response
        if not (self._accepts(token) or self._has_a_token(request)):
            return _error(401, "UNAUTHENTICATED", REFUSAL)
        if ASSISTANT in path:
            return _error(404, "ENDPOINT_NOT_FOUND", "MLflow's Assistant is off.")
        return HTMLResponse(self._page, headers=UNFRAMED) if path == "/" else None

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
