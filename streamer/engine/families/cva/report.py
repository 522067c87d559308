"""A netting set's job, and the values of its message."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from core.cva.netted import NettedFlows
from core.cva.parties import Party, least_shift
from core.cva.settings import NettingSet
from core.cva.valuation import RateQuotes, SetValue, value_set
from core.dates.days import to_date
from core.models.cir import Cir
from core.models.multi_curve.hjm import Hjm
from core.portfolio.values import SMALLEST_RISK
from streamer.engine.books.rate_hedges import SMALLEST_HEDGE
from streamer.messages.outputs import Hedge
from streamer.messages.status import Reason

_LISTED = 100  # trades that are left out; the rest are counted


class Particulars(NamedTuple):
    """What the fast lane knew when it made the job. ``left_out`` gives the cause by trade id.

    ``futures`` are the rate quotes whose hedges are bought and sold.
    """

    trades: int
    left_out: dict[str, str]
    reasons: tuple[Reason, ...]
    futures: frozenset[str]


class SetReport(NamedTuple):
    value: SetValue
    parties: list[Party]
    particulars: Particulars


def run(
    model: Hjm,
    flows: NettedFlows,
    parties: list[Party],
    quotes: RateQuotes,
    settings: NettingSet,
    particulars: Particulars,
) -> SetReport:
    return SetReport(value_set(model, flows, parties, quotes, settings), parties, particulars)


def published_values(settings: NettingSet, report: SetReport | None) -> dict[str, Any]:
    values: dict[str, Any] = {"model": settings.model, "currency": settings.currency}
    if report is None:
        return values
    (pv, jump, found, rate_ladder, _), particulars = report.value, report.particulars
    names, profile = ("cva", "dva", "adjustment"), found.profile
    ladder = rate_ladder | {key: risk for each in found.credit for key, risk in each.risk.ladder.items()}
    return values | {
        "pv": pv,
        **dict(zip(names, found.values.tolist(), strict=True)),
        "standard_errors": dict(zip(names, found.errors.tolist(), strict=True)),
        "paths": settings.paths,
        "trades": particulars.trades,
        "unpriced": len(particulars.left_out),
        "errors": dict(islice(particulars.left_out.items(), _LISTED)),
        **dict(zip(("counterparty", "investor"), map(_party, report.parties), strict=False)),
        "profile": {
            "dates": list(map(to_date, profile.days.tolist())),
            "positive": profile.positive.tolist(),
            "negative": profile.negative.tolist(),
            "positive_errors": profile.errors[0].tolist(),
            "negative_errors": profile.errors[1].tolist(),
            "potential": profile.potential.tolist(),
        },
        "ladder": {key: risk for key, risk in ladder.items() if abs(risk) >= SMALLEST_RISK},
        "hedges": list(_hedges(report, settings.currency)),
        "jump_to_default": {settings.counterparty.name.upper(): jump},
    }


def _party(party: Party) -> dict[str, Any]:
    values = {"curve": party.curve, "recovery": party.recovery, "correlation": party.correlation}
    if party.process:
        values |= {each.name: getattr(party.process, each.name) for each in Cir.parameters}
        values["least_shift"] = least_shift(party)
    return values


def _hedges(report: SetReport, currency: str) -> Iterator[Hedge]:
    credit = {key: size for each in report.value.adjustment.credit for key, size in each.risk.hedges.items()}
    for key, size in (credit | report.value.rate_hedges).items():
        if abs(size) < SMALLEST_HEDGE:
            continue
        if key in credit or key in report.particulars.futures:
            yield Hedge(key, currency, "buy" if size > 0 else "sell", abs(size))
        else:
            yield Hedge(key, currency, "receive" if size > 0 else "pay", abs(size))
