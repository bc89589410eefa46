import numpy as np

from comacast.dsp.outliers import find_limits, find_motion

RATE_HZ = 100
OPTIONS = {"window_s": 2, "passes_sd": (5, 4)}


def noise(seconds, channels=3):
    return np.random.default_rng(0).normal(0, 10, (channels, seconds * RATE_HZ))


def test_limits_match_a_plain_loop():
    values = np.random.default_rng(0).standard_t(2, (500, 4))
    values[::7, 1] = np.nan
    for column, (low, high) in zip(values.T, find_limits(values, (5, 4)).T, strict=True):
        kept = known = column[~np.isnan(column)]
        for reach in (5, 4):
            kept = kept[np.abs(kept - kept.mean()) <= reach * kept.std()]
        assert len(kept) < len(known)
        np.testing.assert_array_equal(known[(known >= low) & (known <= high)], kept)


def test_few_constant_or_absent_values_get_no_limits():
    values = np.column_stack([np.full(100, 0.1), np.full(100, np.nan), np.arange(100.0)])
    values[5:, 2] = np.nan
    for table in (values, values[:0]):
        np.testing.assert_array_equal(find_limits(table, (5, 4)), [[-np.inf] * 3, [np.inf] * 3])


def test_second_pass_finds_the_motion_that_a_larger_one_hid():
    eeg, sound = noise(600), np.zeros(600, bool)
    eeg[1, 100 * RATE_HZ : 101 * RATE_HZ] *= 200
    eeg[1, 400 * RATE_HZ : 401 * RATE_HZ] *= 4
    once = find_motion(eeg, sound, RATE_HZ, window_s=2, passes_sd=(5,))
    assert np.flatnonzero(once).tolist() == [99, 100, 101]
    assert np.flatnonzero(find_motion(eeg, sound, RATE_HZ, **OPTIONS)).tolist() == [
        99,
        100,
        101,
        399,
        400,
        401,
    ]


def test_a_step_between_two_seconds_is_motion_and_quiet_is_not():
    eeg = noise(300)
    eeg[0, 50 * RATE_HZ :] += 500
    eeg[2, 200 * RATE_HZ : 203 * RATE_HZ] /= 20
    assert np.flatnonzero(find_motion(eeg, np.zeros(300, bool), RATE_HZ, **OPTIONS)).tolist() == [49, 50]


def test_faulty_seconds_do_not_raise_the_limit():
    eeg, faulty = noise(300), np.arange(300) < 100
    eeg[:, : 100 * RATE_HZ] *= 100
    eeg[0, 200 * RATE_HZ : 201 * RATE_HZ] *= 5
    assert np.flatnonzero(find_motion(eeg, faulty, RATE_HZ, **OPTIONS)).tolist() == [199, 200, 201]
