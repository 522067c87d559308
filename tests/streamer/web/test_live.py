"""The page's routes and its process, with the service's other parts left out."""

import asyncio
import json
import socket
from contextlib import ExitStack, asynccontextmanager, suppress

import aiohttp
import pytest

from streamer.demo.process import free_port
from streamer.kafka.cluster import Cluster
from streamer.kafka.page_feed import PageFeed
from streamer.settings import OutputSettings
from streamer.web import live, server
from streamer.web.board.question import Question
from streamer.web.monitor import Monitor
from tests.support.live import PATIENCE


@asynccontextmanager
async def served(ask=None, monitor=None):
    async def loading(_):
        return b'{"state":"loading"}'

    page = live.LivePage(ask or loading, OutputSettings())
    async with (
        asyncio.timeout(PATIENCE),
        server.serving(monitor or Monitor(), ("127.0.0.1", 0), 10, page) as url,
        aiohttp.ClientSession(url) as client,
    ):
        yield client, ("127.0.0.1", int(url.rpartition(":")[2]))


async def until(look):
    async with asyncio.timeout(PATIENCE):
        while not look():  # noqa: ASYNC110
            await asyncio.sleep(0.02)


def is_closed(connection):
    with suppress(BlockingIOError, ConnectionResetError):
        return connection.recv(1, socket.MSG_DONTWAIT) == b""
    return False


def test_routes_only_read_and_refuse_what_is_unknown_or_too_long():
    expected = {
        ("GET", "/"): 200,
        ("GET", "/static/main.js"): 200,
        ("GET", "/live?book=%3Cscript%3E"): 200,
        ("POST", "/live"): 405,
        ("GET", "/live?colour=red"): 400,
        ("GET", f"/live?book={'x' * 9000}"): 400,
        ("GET", "/static/..%2Fpage.py"): 404,
    }

    async def run():
        async with served() as (client, _):
            answers = {each: await client.request(*each) for each in expected}
            assert {each: answer.status for each, answer in answers.items()} == expected
            policy = answers["GET", "/"].headers["Content-Security-Policy"]
            assert (policy.startswith("default-src 'none'"), "unsafe" in policy) == (True, False)

    asyncio.run(run())


def test_latency_and_lag_are_the_monitors():
    monitor = Monitor()
    monitor.catching_up(lambda: {("quotes", 0): 40, ("trades", 0): 2})
    monitor.latencies.extend([(-1e9, 60.0)])

    async def run():
        now = asyncio.get_running_loop().time()
        monitor.latencies.extend((now, each / 1000) for each in range(200))
        async with served(monitor=monitor) as (client, _):
            return (await (await client.get("/live")).json())["service"]

    figures = asyncio.run(run())
    assert [figures[name] for name in ("ready", "lag", "median", "p99")] == [False, 42, 0.1, 0.198]


def test_a_client_that_stops_reading_is_dropped_with_its_questions_unanswered(monkeypatch):
    monkeypatch.setattr(live, "SEND_SECONDS", 0.3)
    asked = []

    async def large(question):
        asked.append(question)
        return json.dumps("x" * 1_000_000).encode()

    async def run():
        async with served(large) as (client, address):
            with socket.create_connection(address) as stuck:
                stuck.sendall(b"GET /live HTTP/1.1\r\nHost: here\r\n\r\n" * 30)
                await until(lambda: asked)
                assert (await client.get("/healthz")).status == 200

                def is_dropped():
                    try:
                        stuck.send(b"\r\n")
                    except ConnectionError:
                        return True

                await until(is_dropped)
        assert len(asked) < 30

    asyncio.run(run())


def test_idle_connections_make_way_for_a_health_check(monkeypatch):
    monkeypatch.setattr(server, "MAX_CONNECTIONS", 4)

    async def run():
        async with served() as (client, address):
            with ExitStack() as stack:
                idle = []
                for _ in range(6):
                    idle.append(stack.enter_context(socket.create_connection(address)))
                    idle[-1].sendall(b"HEAD /healthz HTTP/1.1\r\nHost: here\r\n\r\n")
                    await asyncio.to_thread(idle[-1].recv, 4096)
                assert (await client.get("/healthz")).status == 200
                await until(lambda: list(map(is_closed, idle)) == [True] * 3 + [False] * 3)

    asyncio.run(run())


@pytest.mark.timeout(2 * PATIENCE)
def test_the_process_runs_only_while_asked_says_why_it_has_no_data_and_is_replaced():
    async def told(feed, words):
        while words not in (json.loads(await feed.ask(Question()))["error"] or ""):  # noqa: ASYNC110
            await asyncio.sleep(0.02)

    async def run():
        port = free_port()
        async with PageFeed(Cluster(f"127.0.0.1:{port}", "test."), linger_seconds=0.5) as feed:
            assert feed.process is None
            await told(feed, str(port))
            feed.process.kill()
            await told(feed, "being replaced")
            await told(feed, str(port))
            process = feed.process
            await until(lambda: feed.process is None)
            assert process.returncode is not None

    asyncio.run(run())
