import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks import torso
from monitor.core.motion import MotionMeter
from tests.support.polar import acceleration_mg


def test_movement_is_the_sd_of_the_length_and_becomes_unknown_when_frames_stop():
    meter = MotionMeter(25)
    meter.take(acceleration_mg(1, 200), 1)
    assert meter.motion(1) == (None, None)
    meter.take(acceleration_mg(5, 200), 6)
    assert meter.motion(7) == (pytest.approx(200 / np.sqrt(2), abs=1), True)
    assert meter.motion(13) == (None, None)


def test_a_jolt_is_no_walk():
    samples_mg = np.concatenate([acceleration_mg(10, 4), acceleration_mg(1, 900), acceleration_mg(10, 4)])
    assert not torso.walking_each_frame(samples_mg).any()


@pytest.mark.parametrize("seed", [None, 1, 2])
def test_real_walking_and_stillness_however_the_sensor_is_worn(shared, seed):
    turn = np.eye(3) if seed is None else Rotation.random(random_state=seed).as_matrix()
    shares = torso.walking_pcts(shared / "data", turn)
    assert len(shares) == 4
    for person in shares.values():
        assert min(person[each] for each in torso.ON_FOOT) >= 98, person
        assert max(person[each] for each in torso.STILL) <= 1, person


def test_a_real_change_is_followed_within_10_seconds(shared):
    assert max(torso.delays_s(shared / "data")) <= 10
