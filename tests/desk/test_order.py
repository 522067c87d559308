"""Prices keep their order: by strike, by exercise rights and by seniority."""

from itertools import pairwise

NOTIONAL = 1e8
ROUNDING = 1e-9 * NOTIONAL


def disorders(bench, runs, column="pv", within=ROUNDING):
    """The neighbours, in any run of trades, of which the later is worth more than the earlier."""
    rows = bench.opened([trade for run in runs for trade in run]).trades() if runs else {}
    assert not [row["error"] for row in rows.values() if row["error"]]
    pairs = [pair for run in runs for pair in pairwise(run)]
    return [
        (first, rows[first["id"]][column], rows[second["id"]][column])
        for first, second in pairs
        if rows[second["id"]][column] > rows[first["id"]][column] + within
    ]


def test_an_option_is_worth_less_as_its_strike_moves_out_of_the_money(bench):
    dealer, runs = bench.dealer("strikes"), []
    for surface in dealer.of_kind("surface"):
        caps = surface["values"]["product"] == "caps"
        for _ in range(3):
            terms, strikes = dealer.option_terms(surface) | {"notional": NOTIONAL}, dealer.strikes(surface, 8)
            for kind, option, ordered in (("cap", "payer", strikes), ("floor", "receiver", strikes[::-1])):
                own = terms if caps else terms | {"option": option}
                runs.append(
                    [
                        dealer.trade(kind if caps else "swaption", "buy", **own, strike=each)
                        for each in ordered
                    ]
                )
    assert disorders(bench, runs) == []


def test_more_rights_to_exercise_are_worth_more(bench):
    dealer, runs = bench.dealer("rights"), []
    for surface in dealer.of_kind("surface"):
        terms = dealer.option_terms(surface) | {"notional": NOTIONAL, "strike": dealer.strikes(surface, 1)[0]}
        if surface["values"]["product"] == "caps":
            ends = [f"{years}Y" for years in (5, 3, 2, 1)]
            runs += [
                [dealer.trade(kind, "buy", **terms | {"end": end}) for end in ends]
                for kind in ("cap", "floor")
            ]
            continue
        for option in ("payer", "receiver"):
            own = terms | {"option": option, "end": "6Y", "model": "hull-white"}
            bermudans = [
                dealer.trade("bermudan", "buy", **own, exercise_frequency=each) for each in ("1Y", "2Y", "4Y")
            ]
            runs.append([*bermudans, dealer.trade("swaption", "buy", **own)])
    # A Bermudan's grid is right to about 1e-5 of its notional.
    assert disorders(bench, runs, within=1e-5 * NOTIONAL) == []


def test_protection_costs_less_as_it_becomes_more_senior(bench):
    dealer, runs = bench.dealer("seniority"), []
    for surface in dealer.of_kind("loss_surface"):
        terms, points = dealer.tranche_terms(surface), (0, 0.02, 0.045, 0.08, 0.11, 0.2, 0.35, 1)
        runs.append(
            [
                dealer.trade("tranche", "buy", **terms, attach=low, detach=high)
                for low, high in pairwise(points)
            ]
        )
    assert disorders(bench, runs, "par", 1e-9) == []
