"""``Publisher``: sends quotes, trades and events, each under its right record key."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

from core.errors import InputError
from core.instruments.catalogue import AnyTrade
from streamer.client.connection import DEFAULT_TIMEOUT, check_timeout, cluster_for
from streamer.client.inputs import Quote, encoded_tick, event_record, tombstone, trade_record
from streamer.client.sender import Sender
from streamer.kafka.publisher import moves
from streamer.kafka.security import Security
from streamer.messages.records import OutputRecord


class Publisher:
    """Use it as ``async with Publisher() as publisher``. The arguments are those of ``subscribe``.

    A call returns once the broker has its records, and calls arrive in the order in which they begin. One
    that raises ``InputError`` has sent nothing. One that the broker has not confirmed within ``timeout``
    seconds raises ``BrokerError``, and the next call connects again.
    """

    def __init__(
        self,
        *,
        bootstrap: str | None = None,
        prefix: str | None = None,
        security: Security | None = None,
        timeout: float | None = DEFAULT_TIMEOUT,
    ) -> None:
        check_timeout(timeout)
        self._sender = Sender(cluster_for(bootstrap, prefix, security), timeout)
        self._open = False

    async def __aenter__(self) -> Self:
        await self._sender.send([])
        self._open = True
        return self

    async def __aexit__(self, *_: object) -> None:
        self._open = False
        await self._sender.close()

    async def send_tick(
        self, key: str, value: float | tuple[float, float], *, time: datetime.datetime | None = None
    ) -> None:
        """``value`` is a decimal, or a bid and an ask. ``time`` defaults to that of sending."""
        if value is None:  # a gap in a feed must not take a quote off its curve
            raise InputError(f"{key} has no value; to take it off the market, call withdraw_quotes")
        await self._send([OutputRecord("quotes", None, encoded_tick(key, value, time))])

    async def send_move(self, quotes: Mapping[str, Quote], *, time: datetime.datetime | None = None) -> None:
        """Ticks by key, which the service applies at once. ``None`` withdraws a quote."""
        await self._send(moves(encoded_tick(key, quote, time) for key, quote in quotes.items()))

    async def withdraw_quotes(self, *keys: str, time: datetime.datetime | None = None) -> None:
        """Take these off the market, as one move."""
        await self._send(moves(encoded_tick(key, None, time) for key in keys))

    async def send_trades(self, *trades: AnyTrade | Mapping[str, Any]) -> None:
        """Book them, or amend those of the same ids. Each is one of ``core``'s, or a dict of its fields."""
        await self._send(map(trade_record, trades))

    async def cancel_trades(self, *ids: str) -> None:
        await self._send(tombstone("trades", "", each) for each in ids)

    async def send_fixing(self, index: str, date: datetime.date, value: float) -> None:
        await self._send([event_record(type="fixing", index=index, date=date, value=value)])

    async def remove_fixing(self, index: str, date: datetime.date) -> None:
        """Spell ``index`` as it was sent."""
        await self._send([event_record(type="fixing", index=index, date=date, value=0)._replace(value=None)])

    async def set_date(self, date: datetime.date | None) -> None:
        """The valuation date. ``None`` gives it back to the clock."""
        await self._send(
            [tombstone("events", "", "date") if date is None else event_record(type="date", date=date)]
        )

    async def send_credit_event(
        self,
        name: str,
        date: datetime.date,
        *,
        recovery: float | None = None,
        settlement_date: datetime.date | None = None,
        indices: Sequence[str] = (),
    ) -> None:
        """A name's default. Send it again with ``recovery`` once that is final."""
        terms = {"recovery": recovery, "settlement_date": settlement_date, "indices": indices or None}
        await self._send([event_record(type="credit_event", name=name, date=date, **terms)])

    async def remove_credit_event(self, name: str) -> None:
        await self._send([tombstone("events", "credit_event", name)])

    async def _send(self, records: Iterable[OutputRecord]) -> None:
        if not self._open:
            raise RuntimeError("this Publisher is not open; use it within `async with Publisher() as ...`")
        if checked := list(records):
            await self._sender.send(checked)
