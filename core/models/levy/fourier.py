"""Caplets and swaptions under the Lévy forward process, by Fourier inversion."""

import numpy as np

from core.arrays import Floats, Ints, ragged
from core.models.contour import Points, Variables, contour
from core.models.levy.process import Driver, cumulant, moments
from core.models.payoffs import Payoffs

_REACH = 1e4  # deviations; a day before expiry, one jump can cross hundreds


def exercise_chances(driver: Driver, payoffs: Payoffs) -> Floats:
    """For each flow, the chance that its option is exercised, in the forward measure of the flow's date.

    ``payoffs.amount`` is each flow's value today, and the chance is the option's delta by it.
    Every bond falls as the driver rises, so exercise is on one side of a level ``k``
    (Jamshidian, 1989). With ``K`` the driver's cumulant and ``u`` the flow's tilt, the chance of being above
    it is the integral of ``exp(K(w) - K(u) - (w - u) k) / (2 pi i (w - u))``. A caplet's two flows give
    the paper's propositions 3.1 and 4.3.
    """
    owner, first, pv = payoffs.owner, payoffs.first, payoffs.amount
    tilt = -driver.exposure(payoffs.years)
    left, right = np.minimum.reduceat(tilt, first), np.maximum.reduceat(tilt, first)
    stretches = driver.stretches(payoffs.expiry, payoffs.tail)
    mean, variance = moments(stretches, left)
    net = payoffs.total(pv)
    open_ = (variance > 0) & (left < right) & (payoffs.total(np.abs(pv)) > np.abs(net))
    if not open_.any():
        return (net > 0)[owner].astype(float)

    own = cumulant(stretches, left, tilt[:, None], owner)[:, 0].real
    # Measured from the mean and from the last bond, the boundary's exponentials stay in range.
    relative, deviation = tilt - left[owner], np.sqrt(variance)
    at_mean = pv * np.exp(relative * mean[owner] - own + np.maximum.reduceat(own, first)[owner])
    edge, slope = payoffs.boundary(at_mean, -relative, deviation * open_, _REACH)
    level = mean + edge

    def centred(points: Points, rows: Ints) -> Points:
        return cumulant(stretches, left, points, rows) - level[rows, None] * points

    with np.errstate(divide="ignore"):  # with no jumps down, there is no end on the left
        low = -1 / np.max([each.down * (each.variance > 0) for each in stretches], axis=0)
        high = 1 / np.max([each.up * (each.variance > 0) for each in stretches], axis=0)
    variables = Variables(centred, low, left, right, high, -edge, deviation, -level)
    sizes, integral = np.diff(first, append=len(pv)), np.zeros(len(pv))
    for rows, points, weights, cumulants in contour(variables, np.flatnonzero(open_)):
        row, place = ragged(sizes[rows])
        flow, peak = first[rows][row] + place, cumulants.real.max(axis=1)
        terms = (np.exp(cumulants - peak[:, None]) * weights)[row] / (points[row] - tilt[flow, None])
        integral[flow] += terms.imag.sum(axis=1) * np.exp(
            peak[row] + tilt[flow] * level[rows][row] - own[flow]
        )
    rising = np.where(slope > 0, 1.0, -1.0)
    chances = rising[owner] * integral + (rising != variables.side)[owner]
    return np.where(open_[owner], chances, (net > 0)[owner])
