"""The vectorised path, its phantoms and its perturbation, against plain loops."""

import math
from dataclasses import astuple

import numpy as np
import pytest
from scipy import stats

import ruin_utils as ru
from ruin_utils.ruin.storage import _phantoms
from ruin_utils.ruin.storage._ipa import EarlierCrossings
from ruin_utils.ruin.storage._phantoms import PhantomSavings
from ruin_utils.ruin.storage._process import (
    Stretch,
    TimeAbove,
    draw_stretch,
    reflected_recursion,
)

U = np.array([0.0, 2.0, 9.0])
MODELS = [
    pytest.param(claims, interest, id=f"{name}, interest {interest}")
    for name, claims in [("gamma", stats.gamma(2)), ("atoms", [2.0, 2.0, 1.0, 3.0])]
    for interest in (0.0, 0.3)
]


def time_above(claims, waits, premium, interest):
    level, total = 0.0, np.zeros(len(U))
    for claim, wait in zip(claims, waits, strict=True):
        level += claim
        if interest:
            shift = premium / interest
            descent = np.log((level + shift) / (U + shift)) / interest
            level = (level + shift) * math.exp(-interest * wait) - shift
        else:
            descent = (level - U) / premium
            level -= premium * wait
        total += np.minimum(np.maximum(descent, 0), wait)
        level = max(level, 0.0)
    return total


def path(claims, interest, size):
    model = ru.RiskModel(rate=2.5, claims=claims, premium=5.5, interest=interest)
    return model, draw_stretch(model, 0.0, size, np.random.default_rng(4))


def earned(reward, stretch, piece):
    arrays = astuple(stretch)
    pieces = (
        Stretch(*(array[start : start + piece] for array in arrays))
        for start in range(0, len(stretch.claims), piece)
    )
    return sum(reward(part).sum(axis=1) for part in pieces)


@pytest.mark.parametrize("size", [1, 63, 64, 65, 1000])
def test_the_recursion_equals_its_loop(size):
    rng = np.random.default_rng(size)
    factors, terms = rng.uniform(0.8, 1, size), rng.normal(size=size)
    x, expected = 5.0, []
    for factor, term in zip(factors, terms, strict=True):
        expected.append(x := max(0, factor * x + term))
    assert reflected_recursion(5.0, factors, terms) == pytest.approx(expected)


@pytest.mark.parametrize(("claims", "interest"), MODELS)
def test_time_above_equals_its_loop(claims, interest):
    model, stretch = path(claims, interest, 500)
    expected = time_above(stretch.claims, stretch.waits, 5.5, interest)
    assert expected.min() > 0
    assert earned(TimeAbove(model, U, None), stretch, 500) == pytest.approx(expected)


@pytest.mark.parametrize("piece", [7, 150])
@pytest.mark.parametrize(("claims", "interest"), MODELS)
def test_phantoms_equal_paths_run_again(claims, interest, piece, monkeypatch):
    monkeypatch.setattr(_phantoms, "_FULL_AGE", 150)
    monkeypatch.setattr(_phantoms, "_PAIRS", 40)
    model, stretch = path(claims, interest, 150)
    nominal = time_above(stretch.claims, stretch.waits, 5.5, interest)
    saved = sum(
        nominal - time_above(stretch.claims * keep, stretch.waits, 5.5, interest)
        for keep in 1 - np.eye(150)
    )
    reward = PhantomSavings(model, U, np.random.default_rng(1))
    assert earned(reward, stretch, piece) == pytest.approx(saved / 2.5)


def test_dropping_old_phantoms_keeps_their_mean(monkeypatch):
    model, stretch = path(stats.gamma(2), 0.0, 400)

    def saved(full_age, seed):
        monkeypatch.setattr(_phantoms, "_FULL_AGE", full_age)
        reward = PhantomSavings(model, U, np.random.default_rng(seed))
        return earned(reward, stretch, 90)

    ratios = np.array([saved(2, seed) for seed in range(200)]) / saved(400, 0)
    error = stats.sem(ratios)
    assert np.all((error > 1e-4) & (error < 0.02))
    assert np.all(np.abs(ratios.mean(axis=0) - 1) < 4 * error)


@pytest.mark.parametrize("wrt", ["rate", "premium"])
@pytest.mark.parametrize(("claims", "interest"), MODELS)
def test_ipa_is_the_derivative_of_its_own_path(claims, interest, wrt):
    model, stretch = path(claims, interest, 500)
    step = 1e-7
    if wrt == "rate":
        faster = 5.5 * (1 + step / 2.5), interest * (1 + step / 2.5)
    else:
        faster = 5.5 + step, interest
    before = time_above(stretch.claims, stretch.waits, 5.5, interest)
    after = time_above(stretch.claims, stretch.waits, *faster)
    found = earned(EarlierCrossings(model, U, None, wrt), stretch, 33)
    assert found == pytest.approx((before - after) / step, rel=1e-4)
