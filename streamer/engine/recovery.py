"""Puts the engine's market and P&L into checkpoints, and takes the market back."""

from collections.abc import Mapping
from contextlib import suppress

from core.dates.days import to_date, to_day
from core.market.key_parts import MarketKey
from streamer.engine.engine import Engine
from streamer.engine.market.quote_store import Held, QuoteStore
from streamer.engine.market.snapshots import snapshot
from streamer.messages.checkpoint import Checkpoint, SavedBooks, SavedQuote
from streamer.messages.refusal import Refusal


def saved(engine: Engine) -> Checkpoint:
    """Call it after a cycle, before more input is taken."""
    store, states = engine.market.quotes, engine.graph.states
    values, opens, steps = store.values, store.open, store.steps
    failing = sorted(
        (each for each in states.values() if each.good_quotes), key=lambda each: each.succeeded_at or 0
    )
    return Checkpoint(
        {
            partition: offset
            for (topic, partition), offset in engine.intake.offsets.items()
            if topic == "quotes"
        },
        to_date(engine.market.open_day),
        [
            SavedQuote(
                key,
                values.get(key),
                store.times[key],
                opens.get(key),
                steps.get(key, 0.0),
                key in store.guessed,
            )
            for keys in store.seen.values()
            for key in keys
        ],
        dict(store.held),
        [each.good_quotes or {} for each in failing],
        engine.sampling.save(),
        {name: start for name, start in engine.slow.starts.items() if name in states},
        dict(store.strays),
    )


def saved_books(engine: Engine, shards: list[int], count: int) -> SavedBooks:
    day = engine.day
    accounts = {name: each.saved() for name, each in day.accounts.items()}
    return SavedBooks(shards, count, snapshot(engine.market, day.day, day.marks), accounts)


def restore(engine: Engine, checkpoint: Checkpoint, now: int) -> list[str]:
    """Call it once the events are read. Returns the keys that today's config has no use for."""
    market, store = engine.market, engine.market.quotes
    keys: dict[str, MarketKey] = {}
    for quote in checkpoint.quotes:
        with suppress(Refusal):
            if (key := engine.intake.ticks.meaning(quote.key).key) and key.text == quote.key:
                store.apply(key, quote.value, quote.time)
                store.seen.setdefault((key.asset, key.currency), {})[key.text] = keys[key.text] = key
    engine.sampling.load(checkpoint.samplers)
    market.open_day = to_day(checkpoint.date)
    # Later ticks may make an object fail, and it then needs the result that it had here.
    if market.open_day == market.day_at(now):
        for good in checkpoint.last_good:
            actual = {text: store.values.get(text) for text in good}
            _put(store, keys, good)
            engine.settle(now)
            _put(store, keys, actual)
        engine.settle(now)
    quotes = [each for each in checkpoint.quotes if each.key in keys]
    store.open = {each.key: each.open for each in quotes if each.open is not None}
    store.steps = {each.key: each.step for each in quotes}
    store.guessed = {each.key for each in quotes if each.guessed}
    store.held = {text: Held(*tick) for text, tick in checkpoint.held.items() if text in store.values}
    store.reheld.update(store.held)
    store.set_strays({text: stray for text, stray in checkpoint.strays.items() if text in store.values})
    return [each.key for each in checkpoint.quotes if each.key not in keys]


def inherit(engine: Engine, checkpoint: Checkpoint) -> None:
    """Go on from the last lead's fits and open, which an instance that followed it cannot know exactly."""
    engine.slow.starts.update(checkpoint.starts)
    if to_day(checkpoint.date) == engine.market.open_day:
        engine.market.quotes.open.update(
            {each.key: each.open for each in checkpoint.quotes if each.open is not None}
        )


def _put(store: QuoteStore, keys: Mapping[str, MarketKey], values: Mapping[str, float | None]) -> None:
    for text, value in values.items():
        if text in keys:
            store.apply(keys[text], value, None)
