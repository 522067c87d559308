"""The HTTP server, with its limits. The routes only read."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, closing

from aiohttp import web
from prometheus_client import ProcessCollector, generate_latest

from core.errors import InputError
from streamer.web.live import LivePage, page_routes
from streamer.web.metrics import ServiceMetrics
from streamer.web.monitor import Monitor

MAX_CONNECTIONS = 256

_USUAL_ADDRESS = ("127.0.0.1", 9464)
_METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_LINE_BYTES = 8190  # of the request line, and of each header
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": _POLICY,
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}

log = logging.getLogger(__name__)


@asynccontextmanager
async def serving(
    monitor: Monitor, address: tuple[str, int] | None, max_books: int, live: LivePage
) -> AsyncIterator[str]:
    """Gives the server's URL. Port 0 takes any that is free."""
    monitor.registry.register(ServiceMetrics(monitor, max_books))
    ProcessCollector(registry=monitor.registry)

    async def metrics(_: web.Request) -> web.Response:
        return web.Response(body=generate_latest(monitor.registry), headers={"Content-Type": _METRICS_TYPE})

    async def health(_: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def readiness(_: web.Request) -> web.Response:
        return web.Response(text=monitor.condition + "\n", status=503 if monitor.engine is None else 200)

    async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)

    app = web.Application()
    routes = {"/metrics": metrics, "/healthz": health, "/readyz": readiness}
    app.add_routes(web.get(path, handler) for path, handler in routes.items())
    app.add_routes(page_routes(monitor, live))
    app.on_response_prepare.append(add_headers)
    runner = web.AppRunner(
        app, access_log=None, shutdown_timeout=1.0, max_line_size=_LINE_BYTES, max_field_size=_LINE_BYTES
    )
    await runner.setup()
    try:
        assert runner.server
        host, listener = await _listen(_bounded(runner.server), address)
        with closing(listener):
            url = f"http://{f'[{host}]' if ':' in host else host}:{listener.sockets[0].getsockname()[1]}"
            log.info("listening", extra={"url": url})
            yield url
    finally:
        await runner.cleanup()


def _bounded(server: web.Server) -> Callable[[], asyncio.Protocol]:
    """The oldest connection makes way. Refusing the newest would let idle ones shut out a health check."""

    def accept() -> asyncio.Protocol:
        for oldest in server.connections[: 1 - MAX_CONNECTIONS]:
            if oldest.transport:
                oldest.transport.abort()
        return server()

    return accept


async def _listen(
    accept: Callable[[], asyncio.Protocol], address: tuple[str, int] | None
) -> tuple[str, asyncio.Server]:
    host, port = address or _USUAL_ADDRESS
    try:
        return host, await asyncio.get_running_loop().create_server(accept, host, port)
    except OSError as error:
        if address is not None:
            raise InputError(
                f"cannot listen on {host}:{port}: {error.strerror}. Choose another --http"
            ) from None
        log.warning("the usual HTTP port is in use, so another is taken", extra={"port": port})
        return await _listen(accept, (host, 0))
