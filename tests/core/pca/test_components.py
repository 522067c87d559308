import msgspec
import numpy as np
import pytest

from core.errors import InputError
from core.pca.components import Components
from core.pca.memory import Memory
from core.pca.moments import Moments
from core.pca.settings import PcaSettings
from streamer.config import parse_config
from tests.support.curve_history import KEYS, YEARS, history, moves_of

DAYS, DAY = list(history(80).values()), 86_400_000
MOVES, SETTINGS = moves_of(DAYS), PcaSettings()


def remembered(days, times=None):
    memory = Memory.empty(SETTINGS)
    for time, day in zip(times or range(len(days)), days, strict=True):
        memory = memory.sampled(SETTINGS, time * DAY, tuple(day), tuple(day.values()), 0.01)
    return memory


@pytest.mark.parametrize("half_life", [None, 10])
def test_the_running_covariance_is_numpys(half_life):
    moments = Moments.empty(len(KEYS))
    for move in MOVES:
        moments = moments.plus(move, half_life)
    weights = 0.5 ** (np.arange(len(MOVES))[::-1] / (half_life or np.inf))
    assert moments.covariance == pytest.approx(np.cov(MOVES.T, aweights=weights), rel=1e-12, abs=0)


def test_the_books_components_come_back_with_a_desks_signs():
    """Filipović, Fixed Income Models, 3.2. His curvature lifts the ends, and is rounded to three digits."""
    printed = [
        [0.329, 0.354, 0.365, 0.367, 0.364, 0.361, 0.358, 0.352],
        [-0.722, -0.368, -0.121, 0.044, 0.161, 0.291, 0.316, 0.343],
        [0.490, -0.204, -0.455, -0.461, -0.176, 0.176, 0.268, 0.404],
    ]
    loadings, shares = np.array(printed), np.array([92.17, 6.93, 0.61])
    found = Components.of(loadings.T * shares @ loadings, np.arange(1.0, 9))
    assert found.loadings[:3] == pytest.approx(loadings * [[1], [1], [-1]], abs=0.025)
    assert found.explained[:3] == pytest.approx(shares / shares.sum(), abs=0.002)


def test_forward_shifts_compound_to_the_spot_shift():
    found, edges = Components.of(np.cov(MOVES.T), YEARS), np.array([0, 1, 4, 6.5, 10])
    forward = found.shifts(edges[:-1], edges[1:]) @ np.diff(edges) / 10
    assert forward == pytest.approx(found.deviations * found.loadings[:, 3])


def test_moves_that_are_all_parallel_have_no_slope():
    with pytest.raises(InputError, match="fewer than three independent directions"):
        Components.of(np.ones((4, 4)), YEARS[:4])


def test_holidays_gaps_spikes_and_old_samples_give_no_move():
    spiked = DAYS[2] | {KEYS[3]: 0.08}
    memory = remembered(
        [DAYS[0], DAYS[0], DAYS[1], spiked, DAYS[3], DAYS[9], DAYS[4], DAYS[5]], [0, 1, 2, 3, 4, 4, 30, 31]
    )
    taken = [MOVES[0], MOVES[1] + MOVES[2], MOVES[4]]
    assert (memory.moments.moves, memory.left_out) == (3, 2)
    assert memory.moments.covariance == pytest.approx(np.cov(np.transpose(taken)), rel=1e-9, abs=0)


def test_a_lone_jump_that_stays_is_taken_as_the_new_level():
    memory = remembered([*DAYS[:2], *(day | {KEYS[-1]: day[KEYS[-1]] + 0.02} for day in DAYS[2:12])])
    assert (memory.moments.moves, memory.fault) == (3, None)


def test_a_memory_outlives_dropping_tenors_but_not_adding_one_or_another_grid():
    saved = remembered(DAYS).stored(SETTINGS)
    fewer = Memory.opened(saved, PcaSettings(tenors=("5Y", "10Y", "30Y")))
    assert fewer.moments.covariance == pytest.approx(np.cov(MOVES[:, [1, 3, 6]].T), rel=1e-12, abs=0)
    assert fewer.keys == (KEYS[1], KEYS[3], KEYS[6])
    for other in (PcaSettings(tenors=("2Y", "10Y", "30Y")), PcaSettings(sample_seconds=60)):
        assert Memory.opened(saved, other).moments.moves == 0


@pytest.mark.parametrize(
    ("change", "cause"), [({"version": 2}, "has version 2"), ({"mean": [0.0]}, "another size")]
)
def test_a_later_or_damaged_memory_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        Memory.opened(msgspec.to_builtins(remembered(DAYS).stored(SETTINGS)) | change, SETTINGS)


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        ("[pca]\nhalf_life = 50", "give a table for each index"),
        ("[pca.EUR-EURIBOR-7X]", "pca.EUR-EURIBOR-7X: "),
        ("[pca.EUR-ESTER]\n[pca.EUR-ESTR]", "repeats EUR-ESTER"),
        ('[pca.EUR-ESTER]\ntenors = ["12M", "1Y", "5Y"]', "must be different tenors"),
        ('[pca.EUR-ESTER]\nhedges = ["2Y", "5Y"]', "hedges: expected `array` of length >= 3"),
        ('[pca.EUR-ESTER]\nhedges = ["2Y", "5Y", "ten"]', "'ten' is not a tenor"),
    ],
)
def test_a_mistake_in_the_config_is_named(config, cause):
    with pytest.raises(InputError, match=cause):
        parse_config(config)
