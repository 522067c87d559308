"""A trade on two economies once its conventions and tenors are resolved."""

from collections.abc import Sequence
from typing import ClassVar, Self

from core.fx.pairs import Pair
from core.inflation.position import Linkage, LinkedPosition, Style
from core.instruments.context import FlowContext
from core.portfolio.family import Compiled
from core.real_exchange.settings import Joined


class PairStyle(Style, frozen=True, kw_only=True):
    """``foreign_months`` lie between a foreign bond's coupons. ``fx_index`` names the FX fixings."""

    foreign: Linkage
    pair: Pair
    foreign_months: int = 0
    fx_index: str = ""
    joined: Joined | None = None


class PairPosition(LinkedPosition, frozen=True, kw_only=True, gc=False):
    """``notional`` is positive if the foreign leg or an option is held. An exchange's ``rate`` is FX.

    An option that was exercised is a forward. One that has lapsed has no model.
    """

    curved: ClassVar[bool] = True

    foreign_base: float = 0.0
    fx_base: float = 0.0
    expiry: int = 0
    coupon: float = 0.0
    foreign_coupon: float = 0.0
    put: bool = False

    @property
    def is_exchange(self) -> bool:
        return isinstance(self.style, PairStyle) and not self.style.fx_index

    @classmethod
    def compile(cls, positions: Sequence[Self], context: FlowContext) -> Compiled:
        from core.real_exchange.flows import compile_pairs

        return compile_pairs(positions, context)
