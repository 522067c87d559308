"""The live page's routes.

A browser asks for the newest state, and asks again only when it has drawn that. So nothing queues for a
slow one, and a lost connection needs no more than the next question.
"""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from importlib.resources import files
from pathlib import PurePath

import msgspec
from aiohttp import web

from streamer.clock import now_ms
from streamer.settings import OutputSettings
from streamer.web.board.question import Question
from streamer.web.monitor import Monitor
from streamer.web.page import render
from streamer.web.pulse import Pulse

SEND_SECONDS = 5.0

# Not left to the system's table, which on some calls a script plain text.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_MISSED_HEARTBEATS = 3
_LEAST_STALE_SECONDS = 2.0


@dataclass(frozen=True)
class LivePage:
    """``ask`` gives the output topics' part of an answer, as JSON."""

    ask: Callable[[Question], Awaitable[bytes]]
    output: OutputSettings
    simulated: bool = False


def page_routes(monitor: Monitor, live: LivePage) -> list[web.RouteDef]:
    pulse, output = Pulse(monitor), live.output
    assets = {
        each.name: (each.read_bytes(), kind)
        for each in (files(__package__) / "static").iterdir()
        if (kind := _TYPES.get(PurePath(each.name).suffix))
    }
    periods = {
        "state": output.heartbeat_seconds,
        "prices": max(output.prices_heartbeat_seconds, output.prices_seconds, output.heartbeat_seconds),
    }
    stale_after = {
        name: max(_MISSED_HEARTBEATS * seconds, _LEAST_STALE_SECONDS) for name, seconds in periods.items()
    }

    async def page(request: web.Request) -> web.StreamResponse:
        return await _sent(request, render(monitor, live.simulated).encode(), "text/html")

    async def asset(request: web.Request) -> web.StreamResponse:
        if request.match_info["name"] not in assets:
            raise web.HTTPNotFound
        return await _sent(request, *assets[request.match_info["name"]])

    async def state(request: web.Request) -> web.StreamResponse:
        try:
            question = msgspec.convert(dict(request.query), Question)
        except msgspec.ValidationError as error:
            raise web.HTTPBadRequest(text=f"{error}\n") from None
        feed = msgspec.Raw(await live.ask(question))
        answer = {"now": now_ms(), "stale_after": stale_after, "service": pulse.read(), "feed": feed}
        return await _sent(request, msgspec.json.encode(answer), "application/json")

    return [web.get("/", page), web.get("/static/{name}", asset), web.get("/live", state)]


async def _sent(request: web.Request, body: bytes, kind: str) -> web.StreamResponse:
    """A client that does not take its answer in time loses its connection, and the buffer with it."""
    response = web.Response(body=body, content_type=kind, charset="utf-8")
    try:
        async with asyncio.timeout(SEND_SECONDS):
            await response.prepare(request)
            await response.write_eof()
    except (TimeoutError, ConnectionError):
        if request.transport:
            request.transport.abort()
    await asyncio.sleep(0)  # requests that were sent ahead must not hold the loop
    return response
