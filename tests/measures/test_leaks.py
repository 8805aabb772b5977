import numpy as np
import pandas as pd
import pytest

from amen_spark.measures.risk.leaks import leaks_in

pytestmark = pytest.mark.slow_on_spark

RNG = np.random.default_rng(0)
IS_FRAUD = np.arange(100) < 25
NEARLY = IS_FRAUD ^ np.isin(np.arange(100), [0, 50, 51])


def held(values, is_label=False):
    values = pd.Series(values).loc[lambda each: each != 0].dropna()
    feature, x = (values.to_numpy(), 1.0) if is_label else ("f", values.to_numpy(float))
    return pd.DataFrame(
        {"row": values.index, "name": "a", "feature": feature, "x": x, "is_label": is_label}
    )


@pytest.mark.parametrize(
    "attribute",
    [
        held(IS_FRAUD),
        held(~NEARLY),
        held(IS_FRAUD * RNG.random(100)),
        held(np.where(IS_FRAUD, 0.9, 0.1) + RNG.random(100) / 20),
        held(
            np.where(
                NEARLY, RNG.choice(["closed", "frozen"], 100), RNG.choice(["open", "new"], 100)
            ),
            True,
        ),
        held([f"case {n}" if is_so else None for n, is_so in enumerate(IS_FRAUD)], True),
    ],
)
def test_a_copy_of_the_labels_is_found_in_any_spelling(attribute):
    assert [leak.attribute for leak in leaks_in(attribute, IS_FRAUD)] == ["a"]


@pytest.mark.parametrize(
    "attribute",
    [
        held([f"name {n}" for n in range(100)], True),
        held(RNG.choice([*"abc"], 100), True),
        held(1 / (1 + np.exp(-2 * IS_FRAUD - RNG.normal(size=100)))),
    ],
)
def test_an_id_noise_and_a_good_measurement_are_not(attribute):
    assert not leaks_in(attribute, IS_FRAUD)


def test_a_few_labels_prove_nothing():
    is_fraud = np.arange(5) < 2
    assert not leaks_in(held(is_fraud), is_fraud)
