"""Lets only those with a token reach MLflow's server, which takes any local user for its owner."""

import secrets
from collections.abc import Sequence

from starlette.requests import HTTPConnection
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

REFUSAL = (
    "This server needs a token. Open the link that `tuner ui` printed, or give a script its token "
    "in MLFLOW_TRACKING_TOKEN."
)
ASSISTANT = "/mlflow/assistant"  # it can be given a shell
UNFRAMED = {"X-Frame-Options": "SAMEORIGIN"}
NO_ASSISTANT = "<style>[data-assistant-ui] { display: none !important }</style>"


class Gate:
    """An ASGI application in front of MLflow's. A link's token is exchanged for a cookie."""

    def __init__(self, mlflow: ASGIApp, page: str, tokens: Sequence[str]) -> None:
        self._mlflow, self._tokens = mlflow, tokens
        self._page = page.replace("</head>", f"{NO_ASSISTANT}</head>")
        self._cookie = f"tuner-ui-{secrets.token_hex(4)}"  # a host's ports share their cookies

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = self._own_answer(HTTPConnection(scope)) or self._mlflow
        await answer(scope, receive, send)

    def _own_answer(self, request: HTTPConnection) -> Response | None:
        path, token = request.scope["path"], request.query_params.get("token")
        if token and path == "/" and self._accepts(token):
            response = RedirectResponse("./")  # the browser keeps the link's fragment
            response.set_cookie(self._cookie, token, httponly=True, samesite="lax")
            return response
        if not (self._accepts(token) or self._has_a_token(request)):
            return _error(401, "UNAUTHENTICATED", REFUSAL)
        if ASSISTANT in path:
            return _error(404, "ENDPOINT_NOT_FOUND", "MLflow's Assistant is off.")
        return HTMLResponse(self._page, headers=UNFRAMED) if path == "/" else None

    def _has_a_token(self, request: HTTPConnection) -> bool:
        kind, _, token = request.headers.get("authorization", "").partition(" ")
        if kind.lower() in ("bearer", "token") and self._accepts(token):
            return True
        # A browser would also send the cookie for a page that another user serves on this host.
        origin = request.headers.get("origin")
        is_ours = origin is None or origin.partition("://")[2] == request.headers.get("host")
        return is_ours and self._accepts(request.cookies.get(self._cookie))

    def _accepts(self, given: str | None) -> bool:
        text = (given or "").encode(errors="replace")
        return any(secrets.compare_digest(text, token.encode()) for token in self._tokens)


def _error(status: int, code: str, message: str) -> Response:
    return JSONResponse({"error_code": code, "message": message}, status)
