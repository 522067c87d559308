"""An engine that is restored from a checkpoint, beside one that never stopped."""

import json
import random
from datetime import timedelta

import pytest
from msgspec.structs import replace

from streamer.engine.recovery import restore, saved
from streamer.kafka.checkpoints import records_of, stored
from tests.support.desk import MORNING, Desk, codes
from tests.support.markets import ESTER, SIX, TODAY, quotes, swap
from tests.support.options import vols
from tests.support.reference import ROOT
from tests.support.tranches import FIVE, INDEX, MARKET, TRANCHES, tranche

TEN, OIS = "IR_SWAP/RATE/EUR/2D/6M/10Y", "IR_SWAP/RATE/EUR/ESTER/2D/1D/10Y"
RATES = quotes(ESTER, SIX)
CONFIG = '[output]\nprices_seconds = 0\n[slow_lane]\ndefault_models = ["hull-white"]\n'
CONFIG += "[credit]\nsample_seconds = 60"


def checkpoint_of(desk):
    return stored({(shard, key): value for shard, key, value in records_of(saved(desk.engine), 1, 0)}).market


def restarted(desk, checkpoint, **options):
    """The quotes before the checkpoint have expired."""
    again = Desk(CONFIG, date=None, **options)
    again.now = desk.now
    for topic in ("events", "quotes", "trades"):
        if topic == "quotes":
            assert restore(again.engine, checkpoint, desk.now) == []
        for record in desk.sent:
            if record.topic == topic and (topic != "quotes" or record.offset >= checkpoint.offsets[0]):
                again.engine.intake.accept(record, desk.now)
    again.cycle()
    return again


def opens(desk, name=SIX):
    return dict(zip(desk.parameters[name]["fit"]["keys"], desk.parameters[name]["open"], strict=True))


@pytest.mark.parametrize("stop", [3, 17, 29])
def test_the_filter_and_the_regression_go_on_as_if_it_had_never_stopped(stop):
    desk, draw = Desk(CONFIG).tick(MARKET).book(tranche()), random.Random(stop)
    for step in range(30):
        desk.now += 45_000
        desk.tick({key: MARKET[key] * draw.gauss(1, 0.003) for key in (FIVE, *TRANCHES)})
        if step == stop:
            desk.cycle()
            checkpoint = checkpoint_of(desk)
    desk.cycle(1)
    again, affine = restarted(desk, checkpoint), f"{INDEX}-affine"
    assert desk.parameters[affine]["values"]["samples"] > 20
    for name in ("y", "z", "covariance", "samples", "sampled_at"):
        assert again.parameters[affine]["values"][name] == desk.parameters[affine]["values"][name]
    ours, theirs = (each.hedges["credit"]["ratios"][0] for each in (again, desk))
    for name in ("regression", "variance_minimising"):
        assert ours[name] == pytest.approx(theirs[name], rel=1e-5)


@pytest.mark.parametrize(
    ("ticks", "marks"),
    [
        ([{TEN: 0.08}], ["held_tick"]),
        ([{OIS: 0.0271}, {OIS: 0.9}, {OIS: 0.9}], ["fit_failed"]),
        ([dict.fromkeys(quotes(ESTER))], ["discount_fallback"]),
    ],
)
def test_marks_and_last_good_results_survive(ticks, marks):
    desk = Desk(CONFIG).tick(RATES).book(swap())
    for move in ({}, *ticks):
        desk.tick(move).cycle(1)
    again = restarted(desk, checkpoint_of(desk))
    again = restarted(desk, replace(checkpoint_of(again), offsets={0: len(desk.sent)}))  # and once more
    assert codes(again.books["rates"]) == codes(desk.books["rates"]) == marks
    assert again.pv() == pytest.approx(desk.pv(), abs=1e-4)


def test_a_curve_that_fails_after_the_checkpoint_keeps_the_result_that_it_had_there():
    desk = Desk(CONFIG).tick(RATES).book(swap())
    desk.cycle()
    checkpoint = checkpoint_of(desk)
    desk.tick({OIS: 0.9}).tick({OIS: 0.9}).cycle(1)
    assert restarted(desk, checkpoint).pv() == pytest.approx(desk.pv(), abs=1e-4)


def test_quotes_keep_their_age():
    desk = Desk(CONFIG).tick(RATES).book(swap())
    desk.cycle(1000)
    assert (
        restarted(desk, checkpoint_of(desk)).books["rates"]["reasons"] == desk.books["rates"]["reasons"] != []
    )


@pytest.mark.parametrize("by_event", [True, False])
@pytest.mark.parametrize("down", [True, False], ids=["down at the roll", "up"])
def test_the_open_is_the_market_when_the_day_began(by_event, down):
    desk = Desk(CONFIG, date=TODAY if by_event else None).tick(RATES).tick({TEN: 0.03})
    desk.cycle()
    assert opens(desk) == quotes(SIX)
    checkpoint = checkpoint_of(desk)
    desk.tick({TEN: 0.0301})
    desk.now += 86_400_000
    if by_event:
        desk.roll(TODAY + timedelta(1))
    desk.tick({TEN: 0.0302}).cycle()
    checkpoint = checkpoint if down else checkpoint_of(desk)
    desk.tick({TEN: 0.0303}).cycle(1)
    assert opens(restarted(desk, checkpoint)) == opens(desk) == quotes(SIX) | {TEN: 0.0301}
    cold = Desk(date=TODAY + timedelta(1)).tick(RATES | {TEN: 0.0301})
    cold.cycle()
    for name, values in desk.parameters[SIX]["open_values"].items():
        assert values == pytest.approx(cold.parameters[SIX]["values"][name], abs=1e-12)


def test_a_model_starts_from_its_last_fit():
    desk = Desk(CONFIG).tick(RATES | vols())
    desk.cycle()
    job = desk.engine.take_job()
    desk.engine.slow.finish(job, first := job.work(), desk.now)
    checkpoint = checkpoint_of(desk)
    again = restarted(desk, checkpoint)
    again.engine.slow.starts.update(checkpoint.starts)
    fitted = again.engine.take_job().work()
    assert (fitted.warm_fits, fitted.parameters) == (1, pytest.approx(first.parameters, rel=1e-3))


def test_the_stored_checkpoint_of_version_1_opens_whole():
    sample = json.loads((ROOT / "tests" / "stored" / "checkpoint-v1.json").read_text())
    checkpoint, books = stored(
        {(0, key.encode()): json.dumps(value).encode() for key, value in sample["records"]}
    )
    desk = Desk(CONFIG).book(swap(), tranche())
    desk.now = MORNING + 1_000_000
    assert restore(desk.engine, checkpoint, desk.now) == []
    desk.engine.take_over(2, True, [], [(each.market, bool, each.accounts) for each in books.values()])
    desk.cycle()
    published = sample["published"]
    for name, book in desk.books.items():
        assert book["pnl"]["EUR"] == pytest.approx(published["pnl"][name], abs=0.01)
    assert {name: each["pv"]["EUR"] for name, each in desk.books.items()} == pytest.approx(
        published["pv"], abs=0.01
    )
    assert codes(desk.books["rates"]) == ["fit_failed", "held_tick", "stale_quote"]
    assert opens(desk)[TEN] == published["open"]
    affine = desk.parameters[f"{INDEX}-affine"]["values"]
    assert [affine[name] for name in ("y", "z", "samples")] == pytest.approx(published["filter"])
    assert desk.hedges["credit"]["ratios"][0]["regression"] == pytest.approx(
        published["regression"], rel=1e-6
    )
    assert checkpoint.starts["EUR-hull-white"][0] == published["model"]
