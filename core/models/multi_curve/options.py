"""European options on claims under the multi-curve HJM model."""

import numpy as np

from core.arrays import Floats
from core.models.discounts import Discounts
from core.models.gaussian import decay, lognormal_chances
from core.models.multi_curve.hjm import Claims, Hjm
from core.models.option_flows import OptionFlows
from core.models.payoffs import Payoffs

# The midpoint rule for the Fourier integral, in units of one over the option's deviation. It repeats every
# 15.7 deviations of the strike, so strikes past half of that take no correction.
_SPACING, _FARTHEST = 0.4, 7.5
_FREQUENCIES = _SPACING * (np.arange(30) + 0.5)
# Shares of the time to expiry, back from it. They crowd there, where a fast factor does all its work.
_STEPS = np.linspace(0, 1, 13) ** 1.5
_TINY = 1e-100


class HjmOptions:
    """Lays options out as claims once. A coupon is its growth less a bond; a day's bonds are one claim."""

    def __init__(self, flows: OptionFlows, discounts: Discounts) -> None:
        floating, fixed = flows.floating, flows.fixed
        owner, pay = np.append(floating.owner, fixed.owner), np.append(floating.pay, fixed.pay)
        bonds, bond = np.unique(owner + 1j * pay, return_inverse=True)
        today = flows.sign[owner] * np.exp(discounts.log(pay))
        count, zeros = len(floating.owner), np.zeros(len(bonds))
        self._units = floating.amount * today[:count]
        cash = np.append(-floating.amount, fixed.known - flows.strike[fixed.owner] * fixed.weight) * today
        self._pv: Floats = np.append(self._units * floating.growth, np.bincount(bond, cash, len(bonds)))
        self._bond = count + bond[:count]

        tenor = (floating.end - floating.start) * (not flows.compounded)
        coupons = Claims(floating.pay, floating.start, floating.end, tenor, np.ones(count))
        owner = np.append(floating.owner, bonds.real.astype(np.int64))
        self._coupons, self._order = coupons, np.argsort(owner, kind="stable")
        every = map(np.append, coupons, Claims(bonds.imag, zeros, zeros, zeros, zeros))
        self._claims, owner = Claims._make(every).only(self._order), owner[self._order]
        first = np.searchsorted(owner, np.arange(len(flows.expiry)))
        self._payoffs = Payoffs(flows.expiry, flows.tail, first, owner, self._claims.pay, self._pv[:0], False)

    def values(self, model: Hjm) -> Floats:
        """Today's price of each."""
        still = model.still_share(self._coupons) * self._units
        pv = self._pv + np.bincount(self._bond, still, len(self._pv)).astype(float)
        pv[: len(still)] -= still
        return _option_values(model, self._payoffs, self._claims, pv[self._order])


def _option_values(model: Hjm, payoffs: Payoffs, claims: Claims, pv: Floats) -> Floats:
    """Of the rights to claims that are worth ``pv``. ``payoffs`` gives their expiries and owners.

    The price at the mean variance is exact. What a random variance adds to it is taken with the claims'
    weights frozen at today's. A compounded caplet is taken as a term one that is set a third into its period.
    """
    expiry = payoffs.expiry + payoffs.tail / 3
    loadings, spread = model.loadings(claims, expiry[payoffs.owner]), model.spread(expiry)
    values = payoffs.settled(pv, payoffs.total(pv * lognormal_chances(payoffs, pv, loadings, spread)))
    if not model.variance_volatility:
        return values
    sides = np.stack([np.maximum(pv, 0), np.maximum(-pv, 0)])
    sizes = np.maximum(payoffs.total(sides), _TINY)
    means = payoffs.total(sides[:, None] * loadings) / sizes[:, None]
    smile = _smile(model, expiry, spread, sizes, means)
    return payoffs.settled(pv, np.maximum(values + smile, np.maximum(payoffs.total(pv), 0)))


def _smile(model: Hjm, expiry: Floats, spread: Floats, sizes: Floats, means: Floats) -> Floats:
    """Heston's price less Black's, for the right to give the losses ``L`` and take the gains ``G``.

    ``sizes`` holds those, (2, options), and ``means`` their loadings at expiry, (2, factors, options). By
    Lewis's formula it is ``sqrt(G L) / pi`` times the integral over ``u`` of
    ``Re[(G / L)^(iu) (black - heston)] / (u^2 + 1/4)``, with the moments of order ``1/2 + iu`` of ``G / L``.
    """
    apart = means[1] - means[0]
    variance = np.maximum(np.einsum("ik,ijk,jk->k", apart, spread, apart), _TINY)
    deviation, distance = np.sqrt(variance), np.log(sizes[0] / sizes[1])
    u = _FREQUENCIES[:, None] / deviation
    squares = u * u + 0.25
    heston = np.exp(_log_moments(model, expiry, variance, means, u))
    terms = (np.exp(1j * u * distance) * (np.exp(-squares * variance / 2) - heston)).real / squares
    smile = np.sqrt(sizes[0] * sizes[1]) / np.pi * terms.sum(axis=0) * _SPACING / deviation
    return np.where((np.abs(distance) < _FARTHEST * deviation) & (variance > _TINY), smile, 0.0)


def _log_moments(model: Hjm, expiry: Floats, variance: Floats, means: Floats, u: Floats) -> Floats:
    """``psi v(0) + k integral of psi``, where ``psi' = alpha + beta psi + nu^2 psi^2 / 2`` back from expiry.

    ``alpha`` is ``-(u^2 + 1/4) / 2`` times the variance of ``log(G / L)`` in a year, and ``beta`` is
    ``-k + nu cov(dZ, dX) (iu (b_L - b_G) - (b_L + b_G) / 2)``. A step holds them still, and is then
    a Moebius map. Its ``tanh`` is a Pade approximant, which needs no complex root.
    """
    reversion, pull, apart = model.reversions[:, None, None], model.variance_reversion, means[1] - means[0]
    back = _STEPS[:, None] * expiry
    widths, middles = np.maximum(np.diff(back, axis=0), _TINY), (back[1:] + back[:-1]) / 2
    summed = model.shocks[:, :, None, None] * decay(reversion + reversion[:, None], back)
    rates = np.diff(np.einsum("ik,ijsk,jk->sk", apart, summed, apart), axis=0) / widths

    mix, rest = model.variance_mix, np.sqrt(1 - model.correlation**2)
    shared = [model.volatility_1 * mix[0], model.volatility_2 * (model.correlation * mix[0] + rest * mix[1])]
    nu, kept = model.vol_of_variance(expiry - middles), np.exp(-reversion * middles)
    skews = nu * np.tensordot(shared, kept * apart[:, None], 1)
    numeraire = decay(reversion, middles) + kept * means.mean(axis=0)[:, None]
    drifts = -pull - nu * np.tensordot(shared, numeraire, 1)

    def solved(source: Floats, slopes: Floats, curvatures: Floats) -> Floats:
        psi = integral = 0 * source * slopes[0]
        for width, rate, beta, gamma in zip(widths, rates, slopes, curvatures, strict=True):
            alpha = source * rate
            square = (beta * beta - 4 * gamma * alpha) * (width * width / 4)
            step = width * (15 + square) / (15 + 6 * square)
            last, psi = psi, (psi + step * (alpha + beta * psi / 2)) / (1 - step * (beta / 2 + gamma * psi))
            integral = integral + (last + psi) * (width / 2)
        return np.asarray(model.variance_start * psi + pull * integral)

    # The steps' own variance is scaled to the true one, so the smile vanishes with the vol of variance.
    stepped = np.maximum(solved(np.ones(len(expiry)), 0 * drifts - pull, 0 * nu), _TINY)
    slopes = drifts[:, None] + 1j * u * skews[:, None]
    return solved(-(u * u + 0.25) / 2 * variance / stepped, np.asarray(slopes), nu * nu / 2)
