"""The quadratic Gaussian and Lévy models, from their example folders."""

import csv
import json

import numpy as np
import pytest

from core import InputError
from core.models.settings import kind_of
from streamer.config import parse_config
from tests.support.commands import example_files, messages, run
from tests.support.desk import Desk, codes
from tests.support.options import cap, swaption
from tests.support.pages import page
from tests.support.reference import ROOT
from tests.support.slow_jobs import work

FIVE, VOL = "IR_SWAP/RATE/EUR/2D/6M/5Y", "CAPFLOOR/RATE_NVOL/EUR/5Y/6M/0/0/0.03"
QUIET = "[output]\nprices_seconds = 0\n[slow_lane]\ndefault_models = []\npause_seconds = 0\n"
# The parameters that made each example's vols, and the rest of its model's table.
MADE_WITH = {
    "levy": (
        {"damping": 0.015, "volatility_1": 0.0075, "volatility_2": 0.0095, "jump_share_1": 0.7}
        | {"jump_share_2": 0.8, "up_jump_1": 0.008, "up_jump_2": 0.014}
        | {"down_jump_1": 0.004, "down_jump_2": 0.006},
        "breaks = [2]\npaths = 200\n",
    ),
    "quadratic-gaussian": (
        {"reversion_1": 0.08, "volatility_1": 0.006, "reversion_2": 0.03, "volatility_2": 0.03}
        | {"start_2": 0.07, "spread_loading": 0.1},
        'quotes = ["CAPFLOOR/*", "SWAPTION/*"]\n',
    ),
}
each_model = pytest.mark.parametrize("model", MADE_WITH)


def market(model):
    with (ROOT / "examples" / model / "quotes.csv").open() as file:
        return {row["key"]: float(row["value"]) for row in csv.DictReader(file)}


def priced(model, quotes, free=("volatility_1",), live=False):
    """A cap and a swaption on a model of which only ``free`` is fitted."""
    values, rest = MADE_WITH[model]
    bounds = ", ".join(f"{name} = [{each}, {each}]" for name, each in values.items() if name not in free)
    desk = Desk(f"{QUIET}[models.EUR-{model}]\n{rest}bounds = {{ {bounds} }}\n", live=live)
    desk.tick(quotes).book(cap(model=model), swaption(model=model, option="receiver")).cycle()
    return desk


@pytest.mark.history
@each_model
def test_price_finds_the_parameters_that_made_the_examples_vols(model):
    outputs = messages(run("price", *example_files(ROOT / "examples" / model), "--json"))
    assert {each["type"] for each in outputs} == {"parameters", "book", "hedge", "prices"}
    assert {each["status"] for each in outputs} == {"ok"}
    (values,) = (each["values"] for each in outputs if each.get("name") == f"EUR-{model}")
    made = MADE_WITH[model][0]
    assert values["rms_error"] < 5e-6  # the quotes are rounded to 1e-5
    assert {name: values[name] for name in made} == pytest.approx(made, rel=0.03, abs=0.002)


@pytest.mark.history
@each_model
def test_the_ladder_is_that_of_moving_each_quote_and_fitting_again(model):
    quotes, free = market(model), ("volatility_2",)
    ladder = priced(model, quotes, free).hedges["vol"]["ladder"]["EUR"]
    for key in (FIVE, VOL):
        up, down = (
            priced(model, quotes | {key: quotes[key] + step}, free).pv("vol") for step in (5e-5, -5e-5)
        )
        assert ladder[key] == pytest.approx(up - down, rel=2e-3), key


@each_model
def test_live_each_change_gives_the_cold_value_or_a_marked_one(model):
    quotes = market(model)
    desk = work(priced(model, quotes, live=True))
    quotes[VOL] += 1e-4
    desk.tick({VOL: quotes[VOL]}).cycle(1)
    assert codes(desk.books["vol"]) == ["lagging_model"]
    cold = priced(model, quotes).pv("vol")
    assert work(desk).pv("vol") == pytest.approx(cold, rel=1e-4)

    before = desk.pv("vol")
    desk.tick({VOL: 74.0}).cycle(1)
    assert (desk.rejects[-1]["reason"], work(desk).pv("vol")) == ("implausible_value", before)

    desk.tick({VOL: None}).roll("2026-06-16").cycle(1)
    assert desk.books["vol"]["status"] != "ok"
    fit = work(desk).parameters[f"EUR-{model}"]
    assert (desk.books["vol"]["status"], fit["date"]) == ("ok", "2026-06-16")
    assert VOL not in json.dumps(fit)

    desk.tick({key: None for key in quotes if "ESTER" not in key and "VOL" not in key}).cycle(1)
    assert work(desk).books["vol"]["unpriced"] == 2
    assert "EUR-EURIBOR-6M" in desk.trades()["C1"]["error"]


def test_the_published_adjustment_takes_the_discount_curves_forwards_to_the_indexs():
    desk = priced("quadratic-gaussian", market("quadratic-gaussian"))
    values = desk.parameters["EUR-quadratic-gaussian"]["values"]

    def growth(name):
        curve = desk.parameters[name]["values"]
        years = (np.array(curve["dates"], "datetime64[D]") - np.datetime64("2026-06-15")).astype(float) / 365
        start, end = (
            np.interp(values[each], years, np.log(curve["discount"])) for each in ("fra_starts", "fra_ends")
        )
        return np.exp(start - end)

    assert len(values["fra_starts"]) == 20
    adjusted = growth("EUR-ESTER") * values["adjustment_factors"] * values["residual_factors"]
    assert adjusted == pytest.approx(growth("EUR-EURIBOR-6M"), abs=1e-12)
    assert max(values["residual_factors"]) < 1


def test_the_published_deltas_agree():
    values = priced("levy", market("levy"), free=()).parameters["EUR-levy"]["values"]
    gaps = np.subtract(values["fourier_deltas"], values["malliavin_deltas"])
    assert len(gaps) == 4
    assert (np.abs(gaps) < 4 * np.array(values["malliavin_standard_errors"])).all()


@each_model
def test_with_every_parameter_fixed_it_needs_no_vols_and_its_page_names_all_that_it_has(model):
    quotes = market(model)
    desk = priced(model, {key: rate for key, rate in quotes.items() if "VOL" not in key}, free=())
    assert desk.pv("vol") == pytest.approx(priced(model, quotes, free=()).pv("vol"), rel=1e-12)
    names = {*desk.parameters[f"EUR-{model}"]["values"], *kind_of(f"EUR-{model}").Settings.__struct_fields__}
    described = page(model) + page("models") + page("configuration")
    assert [each for each in names if f"`{each.rstrip('_123')}" not in described] == []


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("[models.EUR-levy]\nbreaks = [4, 1]", "breaks: give years that rise"),
        ("[models.EUR-levy]\nbreaks = [nan]", "breaks: give years that rise"),
        ("[models.EUR-levy]\nbreaks = [1, 2, 3, 4, 5, 6]", "breaks"),
        ('[models.EUR-levy]\ndriver = "nig"', "driver"),
        ('[models.EUR-levy]\ndriver = "gamma"\nbounds = { down_jump_1 = [0, 0] }', "unknown parameter"),
        ("[models.EUR-quadratic-gaussian]\nbounds = { volatility_3 = [0.01, 0.5] }", "to 0.06"),
    ],
)
def test_a_wrong_setting_is_named(table, words):
    with pytest.raises(InputError, match=words):
        parse_config(table)
