import numpy as np
import pytest

from amen_spark.measures.normality.focus import choose_focus
from amen_spark.measures.normality.settings import Scoring


@pytest.mark.parametrize(
    ("scoring", "normality", "chosen", "weights"),
    [
        (Scoring("l1"), [0.4, 0, -0.2], [1, 3], [1, 1]),
        (Scoring("l2"), [0.5, 0, -0.2], [1, 0, 3], [0.8, 0.6, 1]),
        (Scoring("top-k", 3), [0.2, 0, -0.2], [1, 0, 2, 3, 4], [1 / 3] * 3 + [0.5] * 2),
    ],
)
def test_closed_form_by_hand(scoring, normality, chosen, weights):
    focus = choose_focus(
        np.array([0, 0, 0, 2, 2]), np.array([0.3, 0.4, -0.1, -0.2, -0.2]), 3, scoring
    )
    assert focus.normality == pytest.approx(normality)
    assert list(focus.chosen) == chosen
    assert focus.weight == pytest.approx(weights)
