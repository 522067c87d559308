"""The HTTP routes. They only read."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web
from prometheus_client import ProcessCollector, generate_latest

from core.errors import InputError
from streamer.web.metrics import ServiceMetrics
from streamer.web.monitor import Monitor
from streamer.web.page import render

_USUAL_ADDRESS = ("127.0.0.1", 9464)
_METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'",
    "X-Content-Type-Options": "nosniff",
}

log = logging.getLogger(__name__)


@asynccontextmanager
async def serving(monitor: Monitor, address: tuple[str, int] | None, max_books: int) -> AsyncIterator[str]:
    """Gives the server's URL. Port 0 takes any that is free."""
    monitor.registry.register(ServiceMetrics(monitor, max_books))
    ProcessCollector(registry=monitor.registry)

    async def page(_: web.Request) -> web.Response:
        return web.Response(text=render(monitor), content_type="text/html", headers=_HEADERS)

    async def metrics(_: web.Request) -> web.Response:
        headers = {**_HEADERS, "Content-Type": _METRICS_TYPE}
        return web.Response(body=generate_latest(monitor.registry), headers=headers)

    async def health(_: web.Request) -> web.Response:
        return web.Response(text="ok\n", headers=_HEADERS)

    async def readiness(_: web.Request) -> web.Response:
        status = 503 if monitor.engine is None else 200
        return web.Response(text=monitor.condition + "\n", status=status, headers=_HEADERS)

    app = web.Application()
    routes = {"/": page, "/metrics": metrics, "/healthz": health, "/readyz": readiness}
    app.add_routes(web.get(path, handler) for path, handler in routes.items())
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1.0)
    await runner.setup()
    try:
        host = await _listen(runner, address)
        url = f"http://{f'[{host}]' if ':' in host else host}:{runner.addresses[0][1]}"
        log.info("listening", extra={"url": url})
        yield url
    finally:
        await runner.cleanup()


async def _listen(runner: web.AppRunner, address: tuple[str, int] | None) -> str:
    host, port = address or _USUAL_ADDRESS
    try:
        await web.TCPSite(runner, host, port).start()
    except OSError as error:
        if address is not None:
            raise InputError(
                f"cannot listen on {host}:{port}: {error.strerror}. Choose another --http"
            ) from None
        log.warning("the usual HTTP port is in use, so another is taken", extra={"port": port})
        return await _listen(runner, (host, 0))
    return host
