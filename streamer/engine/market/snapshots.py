"""Takes the market's values at one moment, and puts the market back to them for a while."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from core.credit.plan import Default
from core.dates.days import to_date, to_day
from streamer.engine.market.inputs import Market
from streamer.messages.checkpoint import Snapshot

# Older fixings hardly ever change, and are left as they are. A price index's may be dated on the first of its
# month, and is on time until the end of the next; this allows a month more.
_FIXING_DAYS = 93


def snapshot(market: Market, day: int, quotes: Mapping[str, float]) -> Snapshot:
    """With the fixings and credit events that the market has now."""
    fixings = [
        (index, to_date(when), value)
        for (index, when), value in market.fixed.items()
        if when >= day - _FIXING_DAYS
    ]
    return Snapshot(to_date(day), dict(quotes), fixings, dict(market.defaults))


def put(market: Market, taken: Snapshot) -> None:
    """The date is not touched."""
    store, first = market.quotes, to_day(taken.date) - _FIXING_DAYS
    for text, key in store.keys.items():
        if taken.quotes.get(text) != store.values.get(text):
            store.apply(key, taken.quotes.get(text), None)
    fixings: dict[tuple[str, int], float | None] = {
        place: None for place in market.fixed if place[1] >= first
    }
    for place, value in (
        fixings | {(index, to_day(when)): value for index, when, value in taken.fixings}
    ).items():
        market.fix(*place, value)
    defaults: dict[str, Default | None] = dict.fromkeys(market.defaults)
    for name, event in (defaults | taken.defaults).items():
        market.default(name, event)


@contextmanager
def excursion(market: Market, earliest: int) -> Iterator[None]:
    """Inside, ``put`` and ``pinned_day`` may change the market. Afterwards it is as it was."""
    store = market.quotes
    actual, steps, opens = snapshot(market, earliest, store.values), dict(store.steps), dict(store.open)
    yield
    put(market, actual)
    market.pinned_day, store.steps, store.open = 0, steps, opens
