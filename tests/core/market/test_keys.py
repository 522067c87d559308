import pytest

from core import InputError
from core.instruments.quoted import quoted_indices
from core.market.keys import parse_key
from tests.support.markets import CONVENTIONS


@pytest.mark.parametrize(
    ("key", "indices"),
    [
        ("MM/RATE/EUR/2D/6M", ["EUR-EURIBOR-6M"]),
        ("MM/RATE/EUR/ESTER/0D/1D", ["EUR-ESTER"]),
        ("FRA/RATE/EUR/3M/6M", ["EUR-EURIBOR-6M"]),
        ("MM_FUTURE/PRICE/EUR/2026-12/XICE:FEI/3M", ["EUR-EURIBOR-3M"]),
        ("OI_FUTURE/PRICE/USD/2026-12/XCME:SRA/3M", ["USD-SOFR"]),
        ("IR_SWAP/RATE/EUR/2D/1D/10Y", ["EUR-EONIA"]),
        ("IR_SWAP/RATE/USD/2D/1D/10Y", ["USD-FedFunds"]),
        ("IR_SWAP/RATE/GBP/0D/1D/10Y", ["GBP-SONIA"]),
        ("IR_SWAP/RATE/USD/2D/3M/10Y", ["USD-LIBOR-3M"]),
        ("IR_SWAP/RATE/EUR/2013-01-16/1D/2013-02-13", ["EUR-EONIA"]),
        ("BASIS_SWAP/BASIS_SPREAD/6M/3M/EUR/10Y", ["EUR-EURIBOR-3M", "EUR-EURIBOR-6M"]),
        ("BASIS_SWAP/BASIS_SPREAD/3M/6M/EUR/10Y", ["EUR-EURIBOR-3M", "EUR-EURIBOR-6M"]),
        ("DISCOUNT/RATE/USD/USD-SOFR/2030-06-20", ["USD-SOFR"]),
    ],
)
def test_a_key_keeps_its_spelling_and_names_its_indices(key, indices):
    parsed = parse_key(key, CONVENTIONS)
    assert parsed.text == key
    assert [index.name for index in quoted_indices(parsed, CONVENTIONS)] == indices


@pytest.mark.parametrize(
    ("written", "spelled"),
    [
        ("IR_SWAP/RATE/EUR/2D/6M/12M", "IR_SWAP/RATE/EUR/2D/6M/1Y"),
        ("IR_SWAP/RATE/EUR/ESTR/2D/1D/1Y6M", "IR_SWAP/RATE/EUR/ESTER/2D/1D/18M"),
        ("fra/rate/eur/12m/6m", "FRA/RATE/EUR/1Y/6M"),
    ],
)
def test_equal_keys_have_one_spelling(written, spelled):
    assert parse_key(written, CONVENTIONS).text == spelled


@pytest.mark.parametrize(
    "key", ["FX/RATE/EUR/USD", "CDS/CREDIT_SPREAD/ACME/SNRFOR/EUR/5Y", "EQUITY/PRICE/SP5/USD"]
)
def test_other_asset_classes_are_no_error(key):
    assert parse_key(key, CONVENTIONS) is None


@pytest.mark.parametrize(
    ("key", "cause"),
    [
        ("EUSA10", "is not a quote key"),
        ("IR_SWAP/RATE/EUR/10Y", "too few parts"),
        ("IR_SWAP/RATE/EUR/2D/6M/0Y", "term is zero"),
        ("IR_SWAP/RATE/EUR/2D/6M/999Y", "limit of 100 years"),
        ("IR_SWAP/PRICE/EUR/2D/6M/10Y", "not a style"),
        ("MM_FUTURE/PRICE/EUR/2026-13/X/3M", "not a date"),
        ("MM/RATE/EUR/2D/" + "6" * 300, "longer than the limit"),
    ],
)
def test_a_bad_key_is_refused_with_its_cause(key, cause):
    with pytest.raises(InputError, match=cause):
        parse_key(key, CONVENTIONS)
