"""Middleware that checks each request's host and token, and sets the security headers of every response."""

import hmac

from starlette.datastructures import Headers, MutableHeaders, QueryParams
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from coterie.web.replies import refusal

MOST_BODY_BYTES = 256 << 10
MOST_UPLOAD_BYTES = 64 << 20
UPLOAD_PATH = "/api/upload"

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    """The page has the token in its address, and sends it to the API in a header.

    It is never a cookie, which a browser would hand to every other port of this machine too.
    """

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token = app, token.encode()
        self._hosts = [name + ("" if port == 80 else f":{port}") for name in ("127.0.0.1", "localhost")]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        if (objection := self._objection(scope)) is not None:
            return await objection(scope, receive, send_with_headers)
        body, most = bytearray(), MOST_UPLOAD_BYTES if scope["path"] == UPLOAD_PATH else MOST_BODY_BYTES
        while (message := await receive())["type"] == "http.request":
            body += message.get("body", b"")
            if len(body) > most:
                too_large = refusal(413, f"a request may have at most {most:,} bytes")
                return await too_large(scope, receive, send_with_headers)
            if not message.get("more_body"):
                return await self._app(scope, _replaying(bytes(body), receive), send_with_headers)
        return None  # the client has gone

    def _objection(self, scope: Scope) -> Response | None:
        headers = Headers(scope=scope)
        host = headers.get("host", "").lower()
        if host not in self._hosts:
            return refusal(403, f"the Host must be {' or '.join(self._hosts)}")
        if any(origin != f"http://{host}" for origin in headers.getlist("origin")):
            return refusal(403, "the Origin must be this page")
        if scope["path"].startswith("/static/"):
            return None  # the package's own files, which a browser fetches with no header
        if scope["path"] == "/":
            if self._is_token(QueryParams(scope["query_string"]).get("token", "")):
                return None
            return PlainTextResponse("Open the address that `coterie web` printed, with its token.", 403)
        scheme, _, given = headers.get("authorization", "").partition(" ")
        if scheme == "Bearer" and self._is_token(given):
            return None
        return refusal(403, "the token is missing or old; open the address that `coterie web` printed")

    def _is_token(self, given: str) -> bool:
        return hmac.compare_digest(given.encode(errors="replace"), self._token)


def _replaying(body: bytes, receive: Receive) -> Receive:
    unread: list[Message] = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return unread.pop() if unread else await receive()

    return replay
