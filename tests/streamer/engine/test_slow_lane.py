import asyncio
import os
import pickle
import signal
import time
from collections import Counter
from functools import partial

import pytest

from core import CurveSettings, build_curves
from core.errors import InputError
from streamer.config import SlowLaneSettings, parse_config
from streamer.engine.volatility.model_node import ModelNode
from streamer.workers.pool import Pool
from tests.support.desk import Desk, codes
from tests.support.live import PATIENCE
from tests.support.markets import ESTER, SIX, THREE, TODAY, quotes
from tests.support.options import cap, vols
from tests.support.schemas import validator

MODEL, FIVE = "EUR-hull-white", "CAPFLOOR/RATE_NVOL/EUR/5Y/6M/0/0/0.025"
ONE_MODEL = '[slow_lane]\ndefault_models = ["hull-white"]\npause_seconds = 0\n'


def opened(config=ONE_MODEL, **options):
    desk = Desk(config, **options).tick(quotes(ESTER, SIX, THREE) | vols()).book(cap())
    desk.cycle()
    return desk


def finish(desk, job):
    desk.engine.slow.finish(job, pickle.loads(pickle.dumps(job.work))(), desk.now)


def test_books_never_wait_and_the_newest_market_wins():
    desk = opened()
    first = desk.engine.take_job()
    for vol in (0.0071, 0.0072, 0.0073):
        assert ("books", "vol") in desk.tick({FIVE: vol}).cycle(1)
        assert desk.engine.take_job() is None
    assert MODEL not in desk.parameters

    finish(desk, first)
    desk.cycle()
    old = desk.parameters[MODEL]
    validator("parameters").validate(old)
    assert (old["kind"], old["age"], old["current"]) == ("model", 3.0, False)
    assert (old["inputs"]["tickcurve.quotes"], old["as_of"]) == ({"0": 1}, "2026-06-15T09:00:00.000Z")

    finish(desk, desk.engine.take_job())
    desk.cycle()
    new = desk.parameters[MODEL]
    assert (new["inputs"]["tickcurve.quotes"], new["age"], new["current"]) == ({"0": 4}, 0.0, True)
    assert new["values"]["volatility"] != old["values"]["volatility"]
    assert desk.engine.take_job() is None


def test_what_an_earlier_run_published_of_a_model_stands_until_its_first_fit():
    desk = Desk(ONE_MODEL).tick(quotes(ESTER, SIX) | vols())
    desk.parameters = {MODEL: "old", "EUR-g2pp": "old"}
    desk.engine.outbox.adopt(("parameters", name) for name in desk.parameters)
    desk.cycle()
    assert (desk.parameters[MODEL], "EUR-g2pp" in desk.parameters) == ("old", False)
    desk.tick(dict.fromkeys(vols())).cycle()
    assert MODEL not in desk.parameters


def test_each_model_can_be_switched_on_and_one_with_nothing_to_fit_says_so():
    names = ["EUR-vasicek", "EUR-cir", "EUR-ho-lee", "EUR-cirpp"]
    config = "".join(f"[models.{name}]\ncalibrate_to = 'swaptions'\n" for name in names)
    config += "[models.EUR-g2pp]\nenabled = false\n[models.EUR-ho-lee-none]\nquotes = ['*/USD/*']\n"
    models = {
        name: each for name, each in opened(config, live=False).parameters.items() if each["kind"] == "model"
    }
    assert "no options to fit" in models.pop("EUR-ho-lee-none")["reasons"][0]["detail"]
    counts = {name: (each["status"], len(each["fit"]["errors"])) for name, each in models.items()}
    assert counts == dict.fromkeys(names, ("ok", 25)) | {MODEL: ("ok", 35)}


@pytest.mark.parametrize("live", [False, True])
def test_hull_white_drives_the_futures_convexity(live):
    desk = opened(f'{ONE_MODEL}[curves.{THREE}]\nconvexity_model = "{MODEL}"', live=live)
    if live:
        assert codes(desk.parameters[THREE]) == ["fit_failed"]
        for _ in range(3):
            if job := desk.engine.take_job():
                finish(desk, job)
            desk.cycle()
    curve, model = desk.parameters[THREE], desk.parameters[MODEL]
    assert (curve["status"], model["current"], desk.engine.take_job()) == ("ok", True, None)
    used = curve["values"]["convexity"]
    assert used == pytest.approx({name: model["values"][name] for name in used}, rel=1e-3)
    settings = CurveSettings(convexity_volatility=used["volatility"], convexity_reversion=used["reversion"])
    expected = build_curves(TODAY, "EUR", quotes(ESTER, SIX, THREE), settings={THREE: settings})[THREE]
    assert curve["values"]["zero"][1:] == pytest.approx(expected.zero_rates(), abs=1e-12)


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        ("[models.EUR-black]", "named by its currency and one of"),
        ("[models.EUT-levy]", "EUT has no rate index"),
        ("[models.EUR-cir]\nbounds = {sigma = [0, 1]}", "unknown parameter 'sigma'"),
        ("[models.EUR-g2pp]\nbounds = {correlation = [-2, 1]}", "from -1 to 1"),
        (f"[curves.{THREE}]\nconvexity_model = 'EUR-g2pp'", "Hull-White or Ho-Lee"),
        ("[slow_lane]\ndefault_models = ['g2']", "Did you mean g2pp"),
        ("[surfaces.EUR-vols]", "a surface is named like"),
    ],
)
def test_a_mistake_in_the_config_is_named(config, cause):
    with pytest.raises(InputError, match=cause):
        parse_config(config)


async def worked(desk, pool, condition):
    async with asyncio.timeout(PATIENCE):
        while not (MODEL in desk.parameters and condition(desk.parameters[MODEL])):
            pool.dispatch(desk.engine)
            await asyncio.sleep(0.01)
            desk.cycle()


def test_a_killed_worker_is_replaced_and_its_job_done_again():
    async def scenario():
        async with Pool(SlowLaneSettings(), losses) as pool:
            pool.dispatch(desk.engine)
            while not pool.workers:  # noqa: ASYNC110
                await asyncio.sleep(0)
            os.kill(next(iter(pool.workers)).pid, signal.SIGKILL)
            await worked(desk, pool, lambda model: "its worker died" in str(model["reasons"]))
            await worked(desk, pool, lambda model: model["status"] == "ok")
            return next(iter(pool.workers))

    desk, losses = opened(), Counter()
    assert (asyncio.run(scenario()).returncode, losses) == (-signal.SIGKILL, {"died": 1})
    assert desk.parameters[MODEL]["values"] == opened(live=False).parameters[MODEL]["values"]


def test_a_job_past_its_deadline_is_ended_and_the_last_fit_is_kept(monkeypatch):
    async def scenario():
        async with Pool(SlowLaneSettings(deadline_seconds=0.2), losses) as pool:
            await worked(desk, pool, lambda model: model["status"] != "ok")
            assert not pool.workers

    desk, losses = opened(), Counter()
    finish(desk, desk.engine.take_job())
    monkeypatch.setattr(ModelNode, "job", lambda *_: partial(time.sleep, 1000))
    desk.tick({FIVE: 0.007}).cycle()
    asyncio.run(scenario())
    model = desk.parameters[MODEL]
    assert model["reasons"][0]["detail"].endswith("its deadline of 0.2 s; its last good result is kept")
    assert (losses, model["current"], model["values"]["volatility"] > 0) == ({"deadline": 1}, False, True)
    assert desk.books["vol"]["status"] == "ok"
