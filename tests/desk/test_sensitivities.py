"""Each headline sensitivity agrees with the full revaluation under the matching scenario."""

import pytest

STEP = 0.1  # basis points, up and down
# Tranche quotes stand still when their index moves, so a tranche's cs01 matches no scenario yet.
TRANCHES = ("tranche", "tranche_swaption")


def shocks(bench):
    """By measure and subject, the lines of a scenario for a move of ``{}``."""
    found = {("dv01", ""): "rates = {0}", ("basis01", ""): 'quotes = {{"*/BASIS_SPREAD/*" = {0}}}'}
    if any(book["cs01"] for book in bench.desk.books.values()):
        found["cs01", ""] = "credit = {0}"
    for name in {name for book in bench.desk.books.values() for name in book["vega"]}:
        if (surface := bench.desk.parameters[name])["kind"] == "surface":
            stems = {"/".join(key.split("/")[:3]) for key in surface["fit"]["keys"]}
            found["vega", f"{stems.pop()}/*"] = None
    return {place: lines or f'quotes = {{{{"{place[1]}" = {{0}}}}}}' for place, lines in found.items()}


@pytest.fixture(scope="session")
def revalued(bench):
    """By measure, subject, book and currency: the changes for a step up and a step down."""
    wanted = shocks(bench)
    messages = bench.scenarios(
        {
            f"{place[0]} {place[1]} {sign}": lines.format(sign * STEP * 1e-4)
            for place, lines in wanted.items()
            for sign in (1, -1)
        }
    )
    return {
        (*place, book, currency): [
            message["changes"][f"{place[0]} {place[1]} {sign}"][currency] for sign in (1, -1)
        ]
        for place in wanted
        for book, message in messages.items()
        for currency in message["pv"]
    }


def agreement(bench, book, currency):
    """A share of the book's gross risk, since its buckets may cancel in a headline figure."""
    gross = sum(map(abs, bench.desk.hedges[book]["ladder"][currency].values()))
    return 1e-4 + 1e-4 * gross


@pytest.mark.parametrize("measure", ["dv01", "basis01", "cs01"])
def test_a_headline_figure_is_what_its_scenario_gives(bench, revalued, measure):
    wrong = {}
    for (name, _, book, currency), (up, down) in revalued.items():
        if name == measure and not (measure == "cs01" and book in TRANCHES):
            published = bench.desk.books[book][measure].get(currency, 0.0)
            if (
                up is None
                or down is None
                or abs((up - down) / (2 * STEP) - published) > agreement(bench, book, currency)
            ):
                wrong[book, currency] = published, up and down and (up - down) / (2 * STEP)
    assert wrong == {}


def test_vega_is_what_a_rise_of_all_its_vols_gives(bench, revalued):
    wrong = {}
    for (name, pattern, book, currency), (up, down) in revalued.items():
        if name == "vega":
            published = sum(
                vega
                for surface, vega in bench.desk.books[book]["vega"].items()
                if surface[:3] == currency
                and any(key.startswith(pattern[:-1]) for key in bench.desk.parameters[surface]["fit"]["keys"])
            )
            if abs((up - down) / (2 * STEP) - published) > agreement(bench, book, currency):
                wrong[book, currency, pattern] = published, (up - down) / (2 * STEP)
    assert wrong == {}


def test_gamma_is_the_curvature_of_a_parallel_move(bench, revalued):
    wrong = {}
    for book, message in bench.desk.books.items():
        for currency, gamma in () if bench.has_kinks(book) else message["gamma"].items():
            curvature = sum(revalued["dv01", "", book, currency]) / STEP**2
            if gamma != pytest.approx(curvature, rel=0.02, abs=1e-4 * abs(message["dv01"][currency])):
                wrong[book, currency] = gamma, curvature
    assert wrong == {}
