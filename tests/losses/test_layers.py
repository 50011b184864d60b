"""Layers, their aggregate terms, and what they leave."""

import math

import numpy as np
import pytest
from scipy import stats

import ruin_utils as ru

PARETO = ru.AggregateLoss(0.5, stats.lomax(1.2, scale=100))
PREMIUMS = {
    0: [27.847625, 31.936044, 24.979771, 24.506075, 32.362359],
    100: [4.088419, 4.484721, 4.308569, 4.319350, 4.514734],
}
LAYERS = [
    ru.Layer(2, 1),
    ru.Layer(attachment=2),
    ru.Layer(2, 1, aggregate_deductible=0.5, reinstatements=[1]),
    ru.Layer(aggregate_deductible=5, aggregate_limit=4),
    ru.Layer(aggregate_deductible=7),
]
CLAIMS = [stats.lognorm(0.8), [0.5, 1.5, 2, 6], stats.uniform(0, 4)]


@pytest.mark.parametrize("deductible", PREMIUMS)
@pytest.mark.parametrize(
    ("column", "rates"), list(enumerate([[], [0], [1], [1, 1], None]))
)
def test_known_premiums(deductible, column, rates):
    layer = ru.Layer(100, aggregate_deductible=deductible, reinstatements=rates)
    low, high = ru.layer_premium(PARETO, layer).interval()
    assert low - 1e-6 <= PREMIUMS[deductible][column] <= high + 1e-6 < low * 1.0001


def test_a_simulated_premium():
    layer = ru.Layer(100, aggregate_deductible=100, reinstatements=[1, 1])
    run = ru.layer_premium(PARETO, layer, method="crude", rng=1)
    assert abs(run - 4.319350) < 4 * run.stderr < 0.2


def by_hand(claims, layer, n=200_000):
    """Ceded and retained totals, claim by claim."""
    rng = np.random.default_rng(3)
    owner = np.repeat(np.arange(n), rng.negative_binomial(6, 2 / 3, n))
    y = (
        claims.rvs(len(owner), rng)
        if hasattr(claims, "rvs")
        else rng.choice(claims, len(owner))
    )
    brought = np.bincount(owner, np.clip(y - layer.attachment, 0, layer.limit), n)
    ceded = np.clip(brought - layer.aggregate_deductible, 0, layer.aggregate_limit)
    return ceded, np.bincount(owner, y, n) - ceded


@pytest.mark.filterwarnings("ignore:this moment has no formula")
@pytest.mark.parametrize("claims", CLAIMS)
@pytest.mark.parametrize("layer", LAYERS)
def test_both_parts_agree_with_a_simulation_by_hand(layer, claims):
    year = ru.AggregateLoss(stats.nbinom(6, 2 / 3), claims)
    parts = year.ceded(layer), year.retained(layer)
    assert parts[0].mean + parts[1].mean == pytest.approx(year.mean, rel=1e-5)
    for part, sample in zip(parts, by_hand(claims, layer), strict=True):
        assert part.std == pytest.approx(sample.std(), rel=0.025)
        assert ru.loss_tail(part, 1.7, rng=1).value == pytest.approx(
            np.mean(sample > 1.7), abs=0.02
        )
        top = np.sort(sample)[-len(sample) // 25 :]
        assert ru.value_at_risk(part, 0.96, rng=1).value == pytest.approx(top[0], 0.04)
        assert ru.expected_shortfall(part, 0.96, rng=1).value == pytest.approx(
            top.mean(), 0.04
        )


def test_a_stop_loss_may_follow_a_layer():
    net = ru.AggregateLoss(3, stats.lomax(0.8)).retained(ru.Layer(attachment=5))
    stopped = net.retained(ru.Layer(aggregate_deductible=8, aggregate_limit=6))
    assert ru.loss_tail(stopped, 9).value == pytest.approx(ru.loss_tail(net, 15).value)
    with pytest.raises(ValueError, match="apply that layer first"):
        stopped.ceded(ru.Layer(1, 1))


def test_a_limit_makes_an_infinite_mean_finite():
    year = ru.AggregateLoss(2, stats.lomax(1))
    assert year.mean == ru.layer_premium(year, ru.Layer(attachment=3)).value == math.inf
    assert year.ceded(ru.Layer(6, 1)).mean == pytest.approx(2 * math.log(4))
    run = ru.layer_premium(
        year, stop := ru.Layer(aggregate_limit=9), method="crude", rng=1
    )
    assert abs(run - ru.layer_premium(year, stop)) < 4 * run.stderr < 0.3


def test_a_layer_above_every_claim_pays_nothing():
    nothing = ru.AggregateLoss(3, [1, 2]).ceded(ru.Layer(5, 2))
    answers = (
        ru.loss_tail(nothing, 0),
        ru.value_at_risk(nothing),
        ru.expected_shortfall(nothing),
    )
    assert [nothing.mean, nothing.std, *map(float, answers)] == [0] * 5


def test_parts_of_one_loss_are_not_independent():
    layer, other = LAYERS[0], ru.AggregateLoss(0.5, stats.lomax(1.2, scale=100))
    for second in (PARETO.retained(layer), PARETO, (other + PARETO).ceded(LAYERS[1])):
        with pytest.raises(ValueError, match="independent"):
            PARETO.ceded(layer) + second
    assert (PARETO.ceded(layer) + other.retained(layer)).mean == pytest.approx(
        other.mean
    )


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"limit": 0}, "limit must be above 0"),
        ({"reinstatements": [1]}, "finite one"),
        ({"limit": 1, "reinstatements": [-1]}, "rate must be 0 or above"),
        ({"limit": 1, "reinstatements": [], "aggregate_limit": 2}, "not both"),
    ],
)
def test_a_bad_layer_is_refused(keywords, message):
    with pytest.raises(ValueError, match=message):
        ru.Layer(**keywords)


@pytest.mark.parametrize(
    "claims", [stats.expon(), stats.lomax(3, scale=2), [0.5, 2, 7]]
)
def test_a_limited_treaty_leaves_the_top_of_a_large_claim(claims):
    gross = ru.RiskModel(1, claims, loading=0.5)
    net, law = gross.reinsured(retention=1, limit=2, loading=0.2), gross.claims
    ceded = law.stop_loss(1) - law.stop_loss(3)
    assert net.premium == pytest.approx(gross.premium - 1.2 * ceded)
    assert net.claims.mean == pytest.approx(law.mean - ceded)
    assert net.claims.tail([0.7, 1, 3]) == pytest.approx(law.tail([0.7, 3, 5]))
    method = "importance" if law.mgf_limit else "conditional"
    run = ru.ruin_probability(net, 6, method=method, rng=1)
    assert abs(run - ru.ruin_probability(net, 6)) < 4 * run.stderr < 0.05 * run
