"""Who may ask the server anything: this machine's browser, from our own page, with the token."""

import secrets
from dataclasses import dataclass

from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"
_ON_EVERY_ANSWER = [
    (b"cache-control", b"no-store"),
    (b"referrer-policy", b"no-referrer"),
    (b"x-content-type-options", b"nosniff"),
    (b"content-security-policy", b"frame-ancestors 'none'"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"cross-origin-opener-policy", b"same-origin"),
]


@dataclass(frozen=True)
class Guard:
    """The token is never a cookie, which a browser would send to every port of this machine."""

    app: ASGIApp
    port: int
    token: str

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", ()), *_ON_EVERY_ANSWER]
            await send(message)

        if scope["type"] != "http":
            return
        refusal = self._refusal(Request(scope))
        answer = PlainTextResponse(refusal, 403) if refusal else self.app
        await answer(scope, receive, with_headers)

    def _refusal(self, request: Request) -> str | None:
        headers = request.headers
        host = headers.get("host")
        if host not in (f"{HOST}:{self.port}", f"localhost:{self.port}"):
            return "This server answers only under its own address."
        is_opening = request.scope["path"] == "/" and headers.get("sec-fetch-mode") == "navigate"
        is_foreign = headers.get("sec-fetch-site", "none") not in ("same-origin", "none")
        if headers.get("origin", f"http://{host}") != f"http://{host}" or (
            is_foreign and not is_opening
        ):
            return "This server answers only its own page."
        given = headers.get("x-token") or request.query_params.get("token", "")
        if not secrets.compare_digest(given.encode(), self.token.encode()):
            return "Open the whole address that amen-spark review printed, with its token."
        return None
