"""Booking the hedges leaves a P&L of second order under a random small move."""

import random

from tests.support.desk import codes

# Of each type of quote, in its own units: about a twentieth of a basis point of rate.
SIZES = {
    "future_price": 5e-4,
    "bond_price": 2e-3,
    "fx_points": 0.02,
    "lognormal_vol": 2e-4,
    "upfront": 2e-5,
    "correlation": 2e-5,
}
USUAL_SIZE = 5e-6
# No trade hedges these.
UNHEDGED = ("recovery", "shift", "seasonality")
# Its ladder holds the filter's factors still, and they move with the quotes.
NOISY = ("tranche_swaption",)


def random_move(bench):
    draw, keys = random.Random(bench.seed), bench.desk.engine.market.quotes.keys
    return {
        text: draw.gauss(0, SIZES.get(keys[text].measure, USUAL_SIZE))
        for text in sorted(bench.quotes)
        if keys[text].measure not in UNHEDGED and not text.endswith("/ON")
    }


def test_a_hedged_book_has_no_pnl_of_first_order(bench):
    hedges = [
        trade
        for book, message in bench.desk.hedges.items()
        for each in message["hedges"]
        for notional in [each["notional"] * (1 if each["side"] in ("buy", "receive") else -1)]
        if (trade := bench.quoted_trade(each["currency"], each["key"], notional, book))
    ]
    assert len(hedges) == sum(len(each["hedges"]) for each in bench.desk.hedges.values())
    desk = bench.opened([*bench.trades, *hedges])
    assert not any(each["unpriced"] or each["refused"] for each in desk.books.values())
    left, smaller = (odd_pnl(bench, desk, scale) for scale in (1.0, 0.1))
    wrong = {}
    for book, message in bench.desk.hedges.items():
        gross = {currency: sum(map(abs, ladder.values())) for currency, ladder in message["ladder"].items()}
        at_risk = worth(bench, gross) * USUAL_SIZE / 1e-4
        # What is left is next to nothing, or falls much faster than the move does.
        flat = left[book] < 1e-3 + 1e-4 * at_risk or smaller[book] < left[book] / 100
        if not (flat or book in NOISY or bench.has_kinks(book) or "fit_failed" in codes(message)):
            wrong[book] = left[book], smaller[book], at_risk
    assert wrong == {}


def odd_pnl(bench, desk, scale):
    """By book, the part of the P&L that changes sign with the move: that of first order, and of third."""
    move, pvs = random_move(bench), []
    for size in (scale, -scale):
        desk.tick({text: bench.quotes[text] + size * change for text, change in move.items()}).cycle()
        pvs.append({book: worth(bench, each["pv"]) for book, each in desk.books.items()})
    return {book: abs(pvs[0][book] - pvs[1][book]) / 2 for book in pvs[0]}


def worth(bench, amounts):
    """In dollars at today's exchange rates, where the market has them."""
    rates = {"USD": 1.0}
    for message in bench.desk.parameters.values():
        if message["kind"] == "fx_spot" and message["name"].endswith("/USD"):
            rates[message["name"][:3]] = message["values"]["rate"]
    return sum(amount * rates.get(currency, 1.0) for currency, amount in amounts.items())
