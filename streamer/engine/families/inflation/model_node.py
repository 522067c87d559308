"""The node of one price index's three-factor model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from core.curves.group import BASIS_POINT
from core.dates.days import to_date
from core.errors import Failure
from core.inflation.plan import IndexPlan
from core.inflation.replication import Replication, Replicator
from core.inflation.settings import MODEL, ThreeFactorSettings
from core.instruments.sheet import no_curve
from streamer.engine.books.rate_hedges import SMALLEST_HEDGE
from streamer.engine.graph.node import Node, Published
from streamer.messages.outputs import Fit, Hedge, NominalHedge


class ThreeFactorNode(Node[Replication]):
    """Its fit is linear, so it runs in the cycle."""

    kind = "inflation_model"
    throttled = True

    def __init__(
        self, plan: IndexPlan, settings: ThreeFactorSettings, discount: str | None, curves: frozenset[str]
    ) -> None:
        """``curves`` holds the node of the currency's ``discount`` curve, if it has one."""
        self.name = f"{plan.name}-{MODEL}"
        self.upstream = (plan.name, *curves)
        self._plan = plan
        self._settings = settings
        self._discount = discount
        self._replicator = Replicator(plan, settings)

    def compute(
        self, quotes: Mapping[str, float], upstream: Mapping[str, Any], previous: Replication | None
    ) -> Replication | Failure:
        plan = self._plan
        if plan.name not in upstream:
            return Failure(no_curve(plan.name))
        if len(upstream) < 2:
            return Failure(no_curve(self._discount or f"{plan.index.currency} discount"))
        if (month := int(plan.history.lacking(plan.references(np.array([plan.today])))[0])) >= 0:
            return Failure(plan.history.missing(month))
        return self._replicator.on(upstream[self.upstream[1]].curves[self._discount], upstream[plan.name])

    def book_hedge(self, result: Replication, exposures: Mapping[str, float]) -> NominalHedge:
        """``exposures`` are a book's derivatives by the three factors, in their order."""
        replicator, currency = self._replicator, self._plan.index.currency
        model, by_factor = replicator.model, np.array(list(exposures.values()))
        values, unhedged = replicator.hedger.hedge(by_factor[None])
        hedges = [
            Hedge(
                f"DISCOUNT/RATE/{currency}/{result.discount_curve}/{to_date(day)}",
                currency,
                "sell" if face > 0 else "buy",
                abs(face),
            )
            for day, face in zip(
                replicator.bonds.tolist(), (values[0] / result.discounts).tolist(), strict=True
            )
            if abs(face) >= SMALLEST_HEDGE
        ]
        moves = {name: BASIS_POINT * each for name, each in exposures.items()}
        deviation = float(np.sqrt(by_factor @ model.noise @ by_factor))
        return NominalHedge(self.name, currency, moves, deviation, float(unhedged[0]), hedges)

    def publish(self, result: Replication | None) -> list[Published]:
        settings, replicator, model = self._settings, self._replicator, self._replicator.model
        roots = np.sort_complex(np.linalg.eigvals(model.drift))
        values: dict[str, Any] = {
            "model": MODEL,
            "nominal_vol": settings.nominal_vol,
            "real_vol": settings.real_vol,
            "index_vol": settings.index_vol,
            "correlations": list(settings.correlations),
            "drift": model.drift.tolist(),
            "eigenvalues": np.column_stack([roots.real, roots.imag]).tolist(),
            "span": model.span,
            "hedgeable": model.span == len(model.vols),
        }
        if result is None:
            return [Published(self.name, self.kind, values, Fit(None), [])]
        constants = result.fit._asdict()
        errors = constants.pop("errors")
        values |= constants | {
            "hedge_bonds": [str(to_date(day)) for day in replicator.bonds.tolist()],
            "linked_bonds": [str(to_date(day)) for day in replicator.linked.tolist()],
            "prices": result.prices.tolist(),
            "hedge_ratios": result.ratios.tolist(),
            "cash": result.cash.tolist(),
            "unhedged_vol": result.unhedged_vol.tolist(),
        }
        return [Published(self.name, self.kind, values, Fit(float(np.abs(errors).max())), [])]
