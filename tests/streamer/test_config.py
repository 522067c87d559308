import pytest

from core import InputError
from streamer.config import parse_config
from tests.support.reference import ROOT


def test_a_stored_version_1_file_opens_whole():
    config = parse_config((ROOT / "tests" / "stored" / "config-v1.toml").read_text())
    assert (config.kafka.prefix, config.kafka.replication, config.kafka.quotes_retention_hours) == (
        "desk.",
        2,
        48,
    )
    assert (str(config.valuation.roll_time), config.valuation.roll_zone) == ("17:00:00", "America/New_York")
    assert (config.output.heartbeat_seconds, config.output.prices_seconds, config.output.prices_chunk) == (
        5,
        2,
        500,
    )
    assert (config.stale_after.rates, config.metrics.max_books, config.ranges.rate) == (60, 20, (-0.05, 0.3))
    assert (config.tickers["EUSA10"].units, config.tickers["EUSA5"].key) == (
        "percent",
        "IR_SWAP/RATE/EUR/2D/6M/5Y",
    )
    assert config.curves["EUR-ESTER"].pillars == ("1Y", "2036-06-17")
    assert config.curves["EUR-EURIBOR-3M"].convexity_volatility == 0.008
    assert config.conventions.index("CHF-SARN").payment_lag == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("version = 2", "this release reads version 1"),
        ("[kafka", "not valid TOML"),
        ("[curve.EUR-ESTER]", "Did you mean curves"),
        (
            "[curves.EUR-ESTER]\ninterpolation = 'loglinear'",
            "curves.EUR-ESTER.interpolation: .*Did you mean log_linear",
        ),
        ("[curves.EUR-ESTER]\ninterpolation = 'forward'", "gives no discount factors"),
        ("[curves.EUR-ESTHER]", "Did you mean EUR-ESTER"),
        ("[curves.EUR-ESTER]\nquotes = ['10Y']", "is not a quote key"),
        ("[tickers]\nA = 'B'", "tickers.A"),
        ("[valuation]\nroll_zone = 'Mars/Olympus'", "not a time zone"),
        ("[ranges]\nrate = [1, 0]", "lowest value and then the highest"),
        ("[kafka]\nprefix = 'a b'", "may hold only"),
        ("[output]\nprices_seconds = 'soon'", "output.prices_seconds: expected `float`"),
    ],
)
def test_a_mistake_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_config(text)
