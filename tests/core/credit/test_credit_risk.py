import random
from datetime import date

import msgspec
import pytest

from core import CreditSettings, Default, IndexSettings
from core.portfolio.values import Markets
from tests.support.credit import ACME, RATES, SPREADS, built, cds, spreads, valued
from tests.support.markets import TODAY

NAMES = ("ACME", "BETA", "GAMMA")
SETTINGS = CreditSettings(indices={"TRIO": IndexSettings(constituents=NAMES, currency="EUR")})
MARKET = (
    RATES
    | spreads()
    | spreads("BETA/SNRFOR/EUR", "CONV_CREDIT_SPREAD", 4)
    | {f"CDS/PRICE/GAMMA/SNRFOR/EUR/{term}/500": 12 * each for term, each in list(SPREADS.items())[1:]}
    | spreads("TRIO/SNRFOR/EUR", "CONV_CREDIT_SPREAD", 3)
    | {f"RECOVERY_RATE/RATE/{name}/SNRFOR/EUR": 0.35 for name in (*NAMES, "TRIO")}
)


def trades():
    draw = random.Random(4)
    book = [
        cds(
            f"D{number}",
            name=draw.choice([*NAMES, "TRIO"]),
            side=draw.choice(["buy", "sell"]),
            coupon=draw.choice([0.01, 0.05]),
            end=str(date(draw.randint(2027, 2036), draw.choice([3, 6]), 20)),
        )
        for number in range(30)
    ]
    return [*book, cds("C", name="TRIO", priced_on="constituents", fee=1e5, fee_date="2028-01-03")]


def value(market=MARKET, book=None, **options):
    return valued(market, book or trades(), settings=SETTINGS, **options)


def test_cs01_rate_and_recovery_risk_match_bumps():
    base = value()
    rates = [key for key in RATES if key.endswith(("/1W", "/2Y", "/5Y", "/10Y"))]
    for key in (*rates, *(key for key in MARKET if key not in RATES)):
        up, down = (value(MARKET | {key: MARKET[key] + step}).pv for step in (1e-6, -1e-6))
        assert base.ladder.get(key, 0) == pytest.approx((up - down) / 0.02, rel=1e-6, abs=1e-4), key
    assert base.recovery[ACME] == base.ladder[f"RECOVERY_RATE/RATE/{ACME}"] != 0


def test_many_names_solved_in_one_pass_have_the_risk_of_each_solved_alone():
    crowd = {key: each for number in range(20) for key, each in spreads(f"N{number}/SNRFOR/EUR").items()}
    assert value(MARKET | crowd).ladder == pytest.approx(value().ladder, rel=1e-8, abs=1e-7)


def test_booking_the_hedges_flattens_spreads_and_rates_together():
    base, (curves, hazards) = value(), built(MARKET, settings=SETTINGS)
    markets = Markets(curves, hazards=hazards)
    hedges = [
        msgspec.to_builtins(markets.hedge_trade(key, notional)) | {"book": "credit"}
        for key, notional in base.hedges.items()
        if abs(notional) > 0.005
    ]
    hedged = value(book=trades() + hedges)
    assert max(abs(risk) for key, risk in hedged.ladder.items() if "RECOVERY" not in key) < 1e-5
    assert max(abs(pv) for name, pv in hedged.trade_pv.items() if name.startswith("CDS/")) < 1e-4


@pytest.mark.parametrize("name", NAMES)
def test_jump_to_default_is_what_a_default_today_does(name):
    base, after = value(), value(defaults={name: Default(TODAY, 0.35)})
    assert base.jump_to_default[name] == pytest.approx(after.pv - base.pv, abs=3e-4 * 0.65 * 1e7 * 5)
    paid_at_once = value(defaults={name: Default(TODAY, 0.35, date(2026, 6, 16))})
    assert abs(paid_at_once.pv - base.pv - base.jump_to_default[name]) < 1e-4 * 0.65 * 1e7 * 5


def test_an_index_on_its_constituents_is_the_sum_of_their_contracts():
    parts = [cds(name, name=name, notional=1e7 / 3) for name in NAMES]
    values = value(book=[*parts, cds("I", name="TRIO", priced_on="constituents")]).trade_pv
    assert values["I"] == pytest.approx(sum(values[name] for name in NAMES))
    unquoted = {key: each for key, each in MARKET.items() if "TRIO" not in key}
    assert value(unquoted, [cds(name="TRIO")]).pv == pytest.approx(values["I"])
