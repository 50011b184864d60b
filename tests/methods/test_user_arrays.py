"""Masks and pandas indexes are never dropped in silence."""

import numpy as np
import pandas as pd
import pytest

import ruin_utils as ru
from ruin_utils import methods, sampling

X = np.linspace(0.1, 0.9, 200)
KERNEL = ru.GaussianKernel(1)


def masked(x):
    return np.ma.array(x, mask=np.arange(x.size).reshape(x.shape) == 0)


class MaskingKernel(ru.GaussianKernel):
    def sample(self, n, rng):
        return masked(super().sample(n, rng))


def climb(score=lambda x: x[:, 0], kernel=KERNEL, level=1):
    return ru.splitting(score, level, kernel, n=200, rng=1)


def masked_expectation():
    details = climb().details
    details.expectation(masked(details.particles[:, 0] > 2))


@pytest.mark.parametrize(
    "call",
    [
        lambda: ru.integrate(lambda u: np.ma.log(u[:, 0] - 0.5), 1),
        lambda: ru.integrate(lambda u: masked(u[:, 0] < 0.5), 1, points="random"),
        lambda: climb(lambda x: np.ma.sqrt(x[:, 0])),
        lambda: climb(kernel=MaskingKernel(1)),
        masked_expectation,
        lambda: methods.importance_sampling(masked(X > 0.5), X),
        lambda: methods.importance_sampling(X, masked(X)),
        lambda: methods.effective_sample_size(masked(X)),
        lambda: sampling.rejection_sample(lambda n, rng: rng.random(n), masked, 5),
        lambda: sampling.moro_inverse(masked(X)),
        lambda: sampling.brownian_paths(masked(X[:, None]), [1]),
    ],
)
def test_a_masked_array_is_refused(call):
    with pytest.raises(ValueError, match="masked"):
        call()


@pytest.mark.parametrize("dtype", [float, "Float64", object])
def test_a_series_does_what_its_array_does(dtype):
    def series(x):
        return pd.Series(x, index=np.arange(len(x))[::-1], dtype=dtype)

    for call in (
        lambda wrap: methods.importance_sampling(wrap(X) > 0.5, wrap(-X)),
        lambda wrap: ru.integrate(lambda u: wrap(u[:, 0]), 1, n=512, rng=1),
        lambda wrap: climb(lambda x: wrap(x[:, 0]), level=wrap([1, 0.5])),
        lambda wrap: sampling.moro_inverse(wrap(X)),
        lambda wrap: sampling.star_discrepancy(wrap(X)),
        lambda wrap: sampling.brownian_paths(pd.DataFrame([X]), wrap(X)),
    ):
        assert np.array_equal(call(series), call(np.array))


def test_values_and_weights_in_different_orders_are_refused():
    with pytest.raises(ValueError, match="different indexes"):
        methods.importance_sampling(pd.Series(X), pd.Series(X)[::-1])
