"""The Lévy forward process model, fitted to the cap smile."""

from typing import Annotated, Any, Literal

import numpy as np
from msgspec import Meta

from core.arrays import Floats
from core.errors import InputError
from core.models.discounts import Discounts
from core.models.exercise import Stakes, chance_estimate, chance_pricer
from core.models.kind import Claim, Estimate, Kind, ModelSettings, Pricer
from core.models.levy.fourier import exercise_chances
from core.models.levy.malliavin import malliavin_deltas
from core.models.levy.process import Driver
from core.models.model import Parameter
from core.models.option_flows import OptionFlows
from core.models.payoffs import Payoffs
from core.models.targets import Basket
from core.simulation import PathCount, Seed

_MOST_BREAKS = 5
_LAST_BREAK = 50.0  # years
# The caplets whose deltas are published. At the money a delta does not depend on the curves.
_DELTA_EXPIRIES, _DELTA_PERIOD = np.array([1.0, 2, 5, 10]), 0.5

_DAMPING = Parameter("damping", (0.0, 1.0), (0.0, 0.3), (0.0, 0.02), 0.02)
_VOLATILITY = Parameter("volatility", (1e-5, 0.2), (1e-4, 0.05), (0.005, 0.012), 1e-3)
# Some diffusion is always left: the paper assumes it, and the Malliavin weight needs it.
_JUMP_SHARE = Parameter("jump_share", (0.0, 0.999), (0.0, 0.99), (0.4, 0.9), None)
_UP_JUMP = Parameter("up_jump", (1e-4, 0.5), (5e-4, 0.15), (0.005, 0.03), 2e-3)
# With no damping, this bound gives a price to every flow within 60 years.
_DOWN_JUMP = Parameter("down_jump", (0.0, 0.08), (0.0, 0.015), (0.003, 0.01), 2e-3)


class LevySettings(ModelSettings, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The driver's law changes at ``breaks`` years. The Malliavin deltas take ``paths`` and ``seed``."""

    calibrate_to: Literal["caps", "swaptions", "both"] = "caps"
    quotes: tuple[str, ...] | None = ("CAPFLOOR/*", "SWAPTION/*")
    driver: Literal["variance-gamma", "gamma"] = "variance-gamma"
    breaks: Annotated[tuple[float, ...], Meta(max_length=_MOST_BREAKS)] = (1.0, 4.0)
    paths: PathCount = 4000
    seed: Seed = 1


class LevyKind(Kind):
    Settings = LevySettings
    scouts = 0.05

    def __init__(self, settings: LevySettings) -> None:
        super().__init__(settings)
        if not (np.diff([0.0, *settings.breaks, _LAST_BREAK]) > 0).all():
            raise InputError(f"breaks: give years that rise, above 0 and below {_LAST_BREAK:g}, like [1, 4]")

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """An inhomogeneous Gamma process has one scale for all time, and no jumps down."""
        gamma, pieces = self.settings.driver == "gamma", range(1, len(self.settings.breaks) + 2)
        by_piece = (_VOLATILITY, _JUMP_SHARE) if gamma else (_VOLATILITY, _JUMP_SHARE, _UP_JUMP, _DOWN_JUMP)
        own = (each._replace(name=f"{each.name}_{piece}") for each in by_piece for piece in pieces)
        return (_DAMPING, *own, *([_UP_JUMP] if gamma else []))

    def driver(self, values: Floats) -> Driver:
        count = len(self.settings.breaks) + 1
        volatility, share, up, down = np.split(values[1:], count * np.arange(1, 4))
        if self.settings.driver == "gamma":
            up, down = np.full(count, values[-1]), np.zeros(count)
        return Driver(
            breaks=np.array(self.settings.breaks, float),
            volatility=volatility,
            jump_share=share,
            up_jump=up,
            down_jump=down,
            damping=float(values[0]),
        )

    def pricer(self, flows: OptionFlows, discounts: Discounts) -> Pricer:
        price = chance_pricer(self._chances, flows, discounts, spread=False)

        def tried(values: Floats) -> Floats:
            try:
                return price(values)
            except InputError:  # the fit then steps back from jumps that leave its longest option no price
                return np.full(len(flows.expiry), np.nan)

        return tried

    def value(self, values: Floats, claim: Claim, slopes: bool) -> Estimate:
        return chance_estimate(self._chances, values, claim, spread=False)

    def published(self, values: Floats, basket: Basket) -> dict[str, Any]:
        driver, settings, places = self.driver(values), self.settings, np.arange(len(_DELTA_EXPIRIES))
        years = np.add.outer(_DELTA_EXPIRIES, [0, _DELTA_PERIOD]).ravel()
        pv = np.tile([1.0, -1.0], len(places))
        caplets = Payoffs(_DELTA_EXPIRIES, 0 * _DELTA_EXPIRIES, 2 * places, places.repeat(2), years, pv, True)
        deltas, errors = malliavin_deltas(driver, caplets, settings.paths, settings.seed)
        return {
            "driver": settings.driver,
            "breaks": list(settings.breaks),
            "delta_expiries": _DELTA_EXPIRIES.tolist(),
            "fourier_deltas": exercise_chances(driver, caplets)[::2].tolist(),
            "malliavin_deltas": deltas.tolist(),
            "malliavin_standard_errors": errors.tolist(),
        }

    def _chances(self, values: Floats, stakes: Stakes) -> Floats:
        return exercise_chances(self.driver(values), stakes.payoffs)


KIND = LevyKind
