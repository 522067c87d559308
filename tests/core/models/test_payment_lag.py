"""Under every model, a payment lag discounts a compounded caplet and gives its rate no time to move."""

import numpy as np
import pytest

from core.models.settings import KINDS, kind_of
from tests.support.claims import claim
from tests.support.markets import ESTER
from tests.support.options import cap


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize(("start", "end"), [("2026-04-07", "2026-07-07"), ("2026-09-08", "2026-12-08")])
def test_a_lag_only_discounts(name, start, end):
    kind = (made := kind_of(f"EUR-{name}"))(made.Settings())
    values = np.array([np.clip(np.mean(each.usual), *each.bounds) for each in kind.parameters])
    terms = {"index": ESTER, "start": start, "end": end, "float_frequency": "term"}
    prompt = claim(cap(**terms, payment_lag=0))
    floating, annuity = prompt.flows.legs(prompt.discounts)
    shares = []
    for lag in (0, 2, 10):
        held = claim(cap(**terms, payment_lag=lag, strike=float(floating[0] / annuity[0])))
        paid = np.exp(held.discounts.log(held.flows.fixed.pay[0]))
        shares.append([kind.value(values, held, slopes).pv / paid for slopes in (False, True)])
    assert shares[0][0] > 1e-6
    # A model with a curve of its own discounts on that, and a tree's steps move with its last flow.
    assert np.array(shares) == pytest.approx(shares[0][0], rel=2e-3)
