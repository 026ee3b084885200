"""What holds for every request and every response, whichever route it takes."""

from __future__ import annotations

import asyncio
from contextlib import suppress

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

SILENCE_SECONDS = 60

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; base-uri 'none'; frame-ancestors 'none'; sandbox",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


async def read_body(request: Request, limit: int) -> bytes:
    """Raises HTTPException 413 as soon as the body is known to be longer, chunked or not."""
    refuse_if_declared_over(request, limit)
    body = bytearray()
    async for chunk in request.stream():
        body.extend(chunk)
        if len(body) > limit:
            raise _too_large(limit)
    return bytes(body)


def refuse_if_declared_over(request: Request, limit: int) -> None:
    if int(request.headers.get("content-length", 0)) > limit:
        raise _too_large(limit)


def address_of(request: Request) -> str:
    """The client's, or the one that a trusted proxy names."""
    return request.client.host.removeprefix("::ffff:") if request.client else ""


def guarded(app: ASGIApp) -> ASGIApp:
    """With the strictest headers wherever a route sets none, and no patience with a silent client."""

    async def serve(scope: Scope, receive: Receive, send: Send) -> None:
        arriving = True

        async def receive_in_time() -> Message:
            nonlocal arriving
            try:
                async with asyncio.timeout(SILENCE_SECONDS if arriving else None):
                    message = await receive()
            except TimeoutError:
                raise ClientDisconnect from None
            arriving = message.get("more_body", False)
            return message

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        with suppress(ClientDisconnect):
            await app(scope, receive_in_time, send_with_headers)

    return serve


def _too_large(limit: int) -> HTTPException:
    return HTTPException(413, f"the request is larger than {limit} bytes")
