import numpy as np
import pytest

from compare.score import denominator, deviation


def test_the_peak_counts_for_twelve_hours_either_side():
    reference = np.zeros((41, 1))
    reference[20] = 50.0
    scale = denominator(reference, ["O3"])[:, 0]
    assert scale[[7, 8, 19, 20, 32, 33]] == pytest.approx([1e-3, 5, 5, 50, 5, 1e-3])


def test_floors():
    assert denominator(np.zeros((1, 3)), ["OH", "HO2", "NO"])[0] == pytest.approx([1e-6, 1e-4, 1e-3])


@pytest.mark.parametrize("hours", [1, 5, 13, 73])
def test_against_the_definition_written_out(hours):
    reference, candidate = 10 ** np.random.default_rng(hours).uniform(-8, 1, (2, 4, hours, 2))
    found = deviation(reference, candidate, ["OH", "PAN"])
    for (case, hour, target), value in np.ndenumerate(reference):
        peak = reference[case, max(hour - 12, 0) : hour + 13, target].max()
        scale = max(value, 0.1 * peak, [1e-6, 1e-3][target])
        assert found[case, hour, target] == pytest.approx((candidate[case, hour, target] - value) / scale)


def test_shapes_never_broadcast():
    with pytest.raises(ValueError, match="shape"):
        deviation(np.ones((5, 1)), np.ones((1, 1)), ["O3"])
