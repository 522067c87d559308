import asyncio
import fcntl
import os
import pty
import select
import signal
import struct
import subprocess
import termios

import pytest

from streamer.cli import watch
from streamer.cli.cells import span
from tests.support.commands import COMMAND, messages, run
from tests.support.live import PATIENCE, eventually
from tests.support.outputs import book, chunk, create, output, reject

pytestmark = pytest.mark.broker

STALE = {"status": "degraded", "reasons": [{"code": "stale_quote", "detail": "10Y"}]}


def market_object(name, kind, key):
    fit = {"max_error": 0.0, "keys": [key]}
    return name, output("parameters", name=name, kind=kind, values={}, fit=fit, unused=[])


def test_filters_choose_the_messages_and_the_rows(site):
    asyncio.run(create(site, "books", "prices", "parameters", "rejects"))
    mixed = book("Mixed [1]", pv={"EUR": 11.0, "USD": 22.0})
    site.send("books", ("eur-a", book("eur-a")), ("eur-b", book("eur-b", **STALE)), ("Mixed [1]", mixed))
    site.send("prices", chunk("a", 0, 2), chunk("a", 1, 2, currency="USD"), chunk("b", 0, 1))
    site.send(
        "parameters",
        market_object("EUR-ESTER", "curve", "MM/RATE/EUR/ESTER/0D/1D"),
        market_object("ACME", "hazard", "CDS/CREDIT_SPREAD/ACME/SNRFOR/USD/5Y"),
    )
    site.send("rejects", (None, reject(1)), (None, reject(2, reason="crossed_quote")))

    def once(*arguments, **settings):
        return run("watch", *arguments, *site.options, "--once", **settings)

    for arguments, field, expected in [
        (("books", "--book", "EUR-*"), "book", ["eur-a", "eur-b"]),
        (("books", "--book", "Mixed [1]", "--book", "*b"), "book", ["Mixed [1]", "eur-b"]),
        (("books", "--book", "eur-?", "--status", "ok,partial"), "book", ["eur-a"]),
        (("books", "--reason", "stale_quote"), "book", ["eur-b"]),
        (("books", "--currency", "usd"), "pv", [mixed["pv"]]),
        (("prices", "--currency", "USD"), "chunk", [0, 1]),
        (("parameters", "--kind", "curve", "--name", "e*"), "name", ["EUR-ESTER"]),
        (("parameters", "--currency", "USD"), "name", ["ACME"]),
        (("rejects", "--reason", "crossed_quote"), "offset", [2]),
    ]:
        assert [each[field] for each in messages(once(*arguments, "--json"))] == expected, arguments
    dollars = once("books", "--currency", "USD").stdout + once("prices", "--currency", "USD").stdout
    assert [each in dollars for each in ("22.00", "1.1.1", "EUR")] == [True, True, False]
    assert once("books", "--book", "none").stdout == "Nothing in books --book none so far.\n"
    assert len(messages(once("rejects", "--json", env={"TICKCURVE_BOOK": "a"}))) == 2


@pytest.mark.parametrize(
    ("arguments", "why"),
    [
        (("rejects", "--book", "a"), "--book does not apply to rejects, which takes --reason"),
        (("books", "--status", "degarded"), "Did you mean degraded?"),
        (("books", "--currency", "euro"), "not a currency like EUR"),
    ],
)
def test_a_wrong_filter_is_refused(site, arguments, why):
    result = run("watch", *arguments, *site.options)
    assert (result.exit_code, why in result.stderr) == (2, True)


def test_a_missing_topic_is_named(site, monkeypatch):
    monkeypatch.setattr(watch, "DEADLINE_SECONDS", 0)
    result = run("watch", "books", *site.options, "--once")
    assert (result.exit_code, result.stdout) == (3, "")
    assert f"the topic {site.prefix}books does not exist" in result.stderr


def test_the_live_table_follows_the_topic_and_the_size_of_its_terminal(site):
    asyncio.run(create(site, "books"))
    names = ["\x1b]0;title\x07", "=1+1", "東京" * 30, *(f"n{number:02}" for number in range(10))]
    site.send("books", *((name, book(name, pv={"EUR": 1_234_567.89})) for name in names))
    ours, theirs = pty.openpty()
    seen = bytearray()

    def resize(lines, columns):
        fcntl.ioctl(ours, termios.TIOCSWINSZ, struct.pack("4H", lines, columns, 0, 0))

    def frame_with(text):
        def look():
            while select.select([ours], [], [], 0)[0]:
                seen.extend(os.read(ours, 65536))
            *_, frame, _ = ["", *seen.decode(errors="replace").split("\x1b[J")]
            return text in frame and frame

        return eventually(look).removeprefix("\x1b[H").replace("\x1b[K", "").splitlines()

    resize(24, 60)
    environment = {name: each for name, each in os.environ.items() if name not in ("LINES", "COLUMNS")}
    command = [*COMMAND, "watch", "books", *site.options, "--status", "ok"]
    process = subprocess.Popen(command, stdout=theirs, env=environment | {"TERM": "xterm"})
    for close in (lambda: os.close(ours), lambda: os.close(theirs), process.kill):
        site.callback(close)
    rows = frame_with("13 in all")
    assert all(row.isprintable() and span(row) < 60 for row in rows)
    assert sum("1,234,567.89" in row and row.endswith("ok") for row in rows) == 13
    site.send("books", ("n00", None), ("n01", book("n01", seq=2, **STALE)))
    assert not any(row.startswith(("n00", "n01")) for row in frame_with("11 in all"))
    resize(10, 60)
    assert len(frame_with("More does not fit")) == 9
    process.send_signal(signal.SIGINT)
    assert process.wait(PATIENCE) == 0
