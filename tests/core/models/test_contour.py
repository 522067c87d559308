import numpy as np
import pytest
from scipy.stats import gamma, norm

from core.models.contour import Variables, complex_log, contour


def chances(variables):
    found = (variables.side < 0).astype(float)
    for rows, points, weights, cumulants in contour(variables, np.arange(len(found))):
        found[rows] += (np.exp(cumulants) / points * weights).imag.sum(axis=1)
    return found


def variables(cumulant, high, mean, deviation, drift):
    ones = np.ones(len(mean))
    return Variables(cumulant, -np.inf * ones, 0 * ones, 0 * ones, high * ones, mean, deviation * ones, drift)


def test_a_normal_tail_keeps_six_digits_nine_deviations_out():
    mean = np.array([-9.0, -5, -1, -0.01, 0.5, 3])
    found = chances(variables(lambda s, rows: mean[rows, None] * s + s * s / 2, np.inf, mean, 1.0, mean))
    assert found == pytest.approx(norm.cdf(mean), rel=1e-6, abs=0)


@pytest.mark.parametrize("shape", [0.01, 0.5, 7.0, 3000.0])
def test_a_gamma_tail_is_found_though_its_transform_hardly_decays(shape):
    level = gamma.isf([0.4, 0.1, 1e-3, 1e-8], shape) + 1e-3

    def cumulant(s, rows):
        return -level[rows, None] * s - shape * complex_log(1 - s)

    found = chances(variables(cumulant, 1.0, shape - level, np.sqrt(shape), -level))
    assert found == pytest.approx(gamma.sf(level, shape), rel=2e-6, abs=1e-12)


def test_small_jumps_that_act_as_a_drift_are_integrated_again_with_more_nodes():
    """Rare large jumps up pin the start, and 4,000 small ones down make the integrand swell."""
    level, nodes = np.array([-3.6]), []

    def cumulant(s, rows):
        nodes.append(s.shape[1])
        return -level[rows, None] * s - 0.05 * complex_log(1 - s) - 4000 * complex_log(1 + s / 1000)

    given = variables(cumulant, 1.0, 0.05 - 4 - level, 0.25, -level)._replace(low=np.array([-1000.0]))
    small = gamma.ppf((np.arange(4000) + 0.5) / 4000, 4000, scale=1e-3)
    assert chances(given) == pytest.approx(gamma.sf(level + small, 0.05).mean(), rel=1e-5)
    assert max(nodes) >= 60


def test_an_integral_that_never_settles_is_not_a_number():
    """With no randomness and no drift, the integrand never dies."""
    zero = np.zeros(1)
    assert np.isnan(chances(variables(lambda s, rows: 0 * s, 1.0, zero, 1.0, zero))).all()
