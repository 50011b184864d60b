from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from scipy import special, stats

import ruin_utils as ru
from ruin_utils.methods import PoissonKernel
from ruin_utils.methods.splitting._kernel import Chain, Particles
from ruin_utils.methods.splitting._runs import by_last_particle, climb
from ruin_utils.methods.splitting._stage import Stage

LINE, PLANE = ru.GaussianKernel(1), ru.GaussianKernel(2)
METHODS = ["adaptive", "last_particle"]


def total(x):
    return x.sum(axis=1)


def kth_lowest(k, x):
    return -np.partition(x, k - 1, axis=1)[:, k - 1]


def assert_close(estimate, exact, worst_error):
    assert np.all(estimate.relative_error < worst_error)
    gap = np.abs(estimate.log_value - np.log(exact))
    assert np.all(gap < 4 * estimate.relative_error)


class Exponentials:
    def __init__(self, dim):
        self.dim = dim

    def sample(self, n, rng):
        return rng.exponential(size=(n, self.dim))

    def propose(self, x, step, level, rng):
        return np.where(rng.random(x.shape) < step, self.sample(len(x), rng), x)


class ExactExponential(Exponentials):
    """A Gibbs move: an exponential variable given that it passes the level."""

    def propose(self, x, step, level, rng):
        return level[:, None] + self.sample(len(x), rng)


class Frozen(Exponentials):
    def propose(self, x, step, level, rng):
        return x + 1e-6 * rng.standard_normal(x.shape)


@pytest.mark.parametrize(
    "how",
    [{}, {"method": "last_particle"}, {"method": "fixed", "levels": [2, 4, 5.5, 7]}],
)
def test_each_method_finds_a_normal_tail(how):
    estimate = ru.splitting(total, 8, PLANE, rtol=0.05, rng=1, **how)
    assert_close(estimate, stats.norm.sf(8 / np.sqrt(2)), 0.05)
    assert estimate.method == how.get("method", "adaptive")
    assert isinstance(estimate.value, float)


@pytest.mark.parametrize("method", METHODS)
def test_many_levels_share_one_climb(method):
    levels = np.array([[5.0, -1.0], [2.5, 5.0], [4.9, 0.0]])
    estimate = ru.splitting(total, levels, LINE, method=method, n=8000, rng=2)
    assert estimate.value.shape == (3, 2)
    assert_close(estimate, stats.norm.sf(levels), 0.1)


@pytest.mark.parametrize(("k", "exact"), [(10, 3.2039e-7), (20, 6.4102e-19)])
def test_order_statistics_of_125_normals(k, exact):
    estimate = ru.splitting(
        partial(kth_lowest, k), 2.354, ru.GaussianKernel(125), rng=3
    )
    assert_close(estimate, exact, 0.2)


@pytest.mark.parametrize("method", METHODS)
def test_a_whole_number_score_is_not_undercounted(method):
    def defaults(x):
        return (x < -2.354).sum(axis=1)

    kernel = ru.GaussianKernel(125)
    estimate = ru.splitting(defaults, 10, kernel, method=method, n=4000, rng=4)
    assert_close(estimate, 3.2039e-7, 0.25)
    assert np.all(estimate.details.levels % 1 == 0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("score", "level", "threshold"),
    [
        (lambda x: x[:, 0] > 3, 1, 3),
        (lambda x: np.floor(x[:, 0] / 2), 2, 4),
        (lambda x: np.maximum(x[:, 0], 2.5), 4, 4),
        (lambda x: np.where(x[:, 0] > 3, x[:, 0], -np.inf), 4, 4),
    ],
    ids=["yes or no", "wide stairs", "floor", "minus infinity"],
)
def test_a_wide_plateau_does_not_shrink_the_estimate(score, level, threshold, method):
    estimate = ru.splitting(score, level, LINE, method=method, rng=1)
    assert_close(estimate, stats.norm.sf(threshold), 0.2)


@pytest.mark.parametrize(
    ("score", "level", "dim", "exact"),
    [
        (lambda x: (x**2).sum(axis=1), 110, 30, stats.chi2.sf(110, 30)),
        (lambda x: -(x**2).sum(axis=1), -1e-6, 3, stats.chi2.cdf(1e-6, 3)),
        (lambda x: x[:, 7], 9, 40, stats.norm.sf(9)),
        (lambda x: np.abs(x).max(axis=1), 6, 10, 20 * stats.norm.sf(6)),
        (lambda x: 1e-9 * x.sum(axis=1), 4e-8, 64, stats.norm.sf(5)),
        (lambda x: np.where(x[:, 0] > 2, x[:, 1], -np.inf), 4, 2, 7.20525e-7),
    ],
    ids=["shell", "ball", "one coordinate", "union", "small units", "minus infinity"],
)
def test_events_of_other_shapes(score, level, dim, exact):
    assert_close(ru.splitting(score, level, ru.GaussianKernel(dim), rng=5), exact, 0.2)


def test_a_readers_own_kernel():
    estimate = ru.splitting(total, 25, Exponentials(8), n=4000, rng=6)
    assert_close(estimate, stats.gamma.sf(25, 8), 0.15)


def test_moves_are_not_rounded_to_the_type_of_the_first_draws():
    particles = Particles(np.zeros((2, 1), dtype=int), np.zeros(2))
    particles.put(np.array([1]), Particles(np.array([[0.5, 2.5]]), np.ones(1)))
    assert particles.states.tolist() == [[0, 0], [0.5, 2.5]]


def test_logarithm_survives_where_the_probability_underflows():
    estimate = ru.splitting(total, 800, ExactExponential(1), moves=1, n=40_000, rng=7)
    assert estimate.value == 0
    assert estimate.relative_error < 0.4
    assert abs(estimate.log_value + 800) < 4 * estimate.relative_error


def test_last_particle_counts_are_poisson_under_exact_moves():
    size, level = 5, 12.0
    chain, stage = Chain(total, ExactExponential(1)), Stage(0.0, level, np.ones(1), 1)
    rng = np.random.default_rng(8)
    runs = climb(by_last_particle, chain, (stage,), np.array([level]), size, 500, rng)
    logs = runs.log_targets[:, 0]
    counts, mean = logs / np.log1p(-1 / size), size * level
    assert abs(counts.mean() - mean) < 4 * np.sqrt(mean / len(counts))
    assert abs(counts.var() / mean - 1) < 4 * np.sqrt(2 / len(counts))


@pytest.mark.parametrize("method", METHODS)
def test_a_common_event_gets_the_plain_estimate(method):
    estimate = ru.splitting(total, -0.5, LINE, method=method, rng=9)
    assert_close(estimate, stats.norm.cdf(0.5), 0.03)
    assert list(estimate.details.levels) == [-0.5]


def test_a_sure_event_still_has_an_interval():
    estimate = ru.splitting(total, -50, LINE, rng=10)
    low, high = estimate.interval()
    assert estimate.value == pytest.approx(1)
    assert 0.99 < low < high == 1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "score",
    [
        lambda x: np.minimum(x[:, 0], 2),
        lambda x: np.zeros(len(x)),
        lambda x: np.tanh(5 * x[:, 0]),
    ],
    ids=["capped", "constant", "saturating"],
)
def test_an_unreachable_level_stops_and_says_so(score, method):
    with pytest.warns(ru.AccuracyWarning, match="not reached.*stuck"):
        estimate = ru.splitting(score, 3, LINE, method=method, rng=11)
    assert estimate.value == 0
    assert estimate.interval()[1] > 0


def test_an_endless_climb_stops_at_the_limit():
    with pytest.warns(ru.AccuracyWarning, match="limit of 1,000 levels"):
        assert ru.splitting(total, 1e6, ExactExponential(1), rng=12).value == 0


def test_levels_below_an_unreachable_one_are_still_estimated():
    with pytest.warns(ru.AccuracyWarning, match="level 9 was not reached"):
        estimate = ru.splitting(lambda x: np.minimum(x[:, 0], 4), [9, 3], LINE, rng=13)
    assert estimate.value[0] == 0
    assert_close(estimate[1], stats.norm.sf(3), 0.2)


@pytest.mark.parametrize("method", METHODS)
def test_a_chain_that_does_not_mix_warns(method):
    kernel = ru.GaussianKernel(30, blocks=False)
    with pytest.warns(ru.AccuracyWarning, match="does not mix"):
        ru.splitting(
            lambda x: x.min(axis=1), 1, kernel, method=method, moves=3, n=1000, rng=14
        )


def test_a_kernel_that_barely_moves_warns():
    with pytest.warns(ru.AccuracyWarning):
        ru.splitting(total, 20, Frozen(2), moves=2, n=1000, rng=15)


def test_a_climb_that_only_creeps_is_given_up():
    kernel = PoissonKernel(1, jumps=stats.lomax(2), nudge=False)
    with pytest.warns(ru.AccuracyWarning, match="not reached.*does not mix"):
        ru.splitting(lambda x: x[..., 1].sum(axis=1), 1e8, kernel, rng=21)


def test_a_tolerance_not_met_warns():
    with pytest.warns(ru.AccuracyWarning, match="tolerance"):
        estimate = ru.splitting(total, 4, LINE, rtol=1e-3, max_n=2000, rng=16)
    assert estimate.n <= 2000


@pytest.mark.parametrize("method", METHODS)
def test_details_describe_the_climb(method):
    estimate = ru.splitting(total, 5, LINE, method=method, n=4000, rng=17)
    details = estimate.details
    assert details.levels[-1] == 5
    assert np.prod(details.conditional) == pytest.approx(estimate.value)
    assert details.conditional[:-1] == pytest.approx(0.25, abs=0.15)
    assert details.acceptance.shape == (len(details.levels), 4)
    assert details.acceptance[2:, 0].mean() == pytest.approx(0.4, abs=0.1)
    assert len(details.particles) == len(details.weights) == estimate.n == 4000
    assert details.particles.min() >= 5
    mean = details.expectation(details.particles[:, 0])
    exact = np.sqrt(2 / np.pi) / special.erfcx(5 / np.sqrt(2))
    assert abs(mean.value - exact) < 4 * mean.stderr < 0.04
    assert mean.value == pytest.approx(details.weights @ details.particles[:, 0])


def test_an_expectation_is_never_surer_than_its_particles():
    details = ru.splitting(total, 4, LINE, rng=1).details
    x = details.particles[:, 0]
    tiny, plain = details.expectation(1e-250 * x), details.expectation(x)
    assert tiny.relative_error == pytest.approx(plain.relative_error)
    with pytest.warns(ru.AccuracyWarning, match="0 of .* particles"):
        low, high = details.expectation(x > 6).interval()
    beyond = stats.norm.sf(6) / stats.norm.sf(4)
    assert 0 == low < beyond < high < 0.01
    low, high = details.expectation(x < 6).interval()
    assert 0.99 < low < 1 - beyond < high == 1


def test_n_counts_the_particles_of_a_small_job():
    assert ru.splitting(total, 0, LINE, n=100, rng=1).n == 100


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_an_executor_does_not_change_the_answer(pool):
    run = partial(ru.splitting, partial(np.sum, axis=1), 4, PLANE, rtol=0.02, rng=18)
    with pool(2) as executor:
        assert run(executor=executor) == run()


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        (
            {"score": lambda x: np.where(x[:, 0] > 3, np.nan, x[:, 0])},
            ValueError,
            "NaN",
        ),
        ({"score": lambda x: x}, ValueError, "one number for each row"),
        ({"score": lambda x: x.sort()}, ValueError, "read-only"),
        ({"score": lambda x: 1j * x[:, 0]}, TypeError, "real numbers"),
        ({"kernel": ru.GaussianKernel}, TypeError, "not the class"),
        ({"method": ["fixed"]}, ValueError, "method must be"),
        ({"score": 3}, TypeError, "score must be"),
        ({"kernel": 2}, TypeError, "kernel must have"),
        ({"level": np.nan}, ValueError, "level"),
        ({"method": "subset"}, ValueError, "last_particle"),
        ({"method": "fixed"}, ValueError, "levels is missing"),
        ({"levels": [1, 2]}, ValueError, "levels is given"),
        ({"method": "fixed", "levels": [2, 1]}, ValueError, "must increase"),
        ({"method": "fixed", "levels": [1, 9]}, ValueError, "not pass"),
        ({"moves": 0}, ValueError, "moves"),
        ({"n": 10}, ValueError, "at least 40"),
    ],
)
def test_bad_input_is_named(change, error, words):
    arguments = {"score": lambda x: x[:, 0], "level": 4, "kernel": PLANE} | change
    with pytest.raises(error, match=words):
        ru.splitting(**arguments, rng=19)


def test_a_proposal_that_overwrites_its_input_is_refused():
    class Careless(Exponentials):
        def propose(self, x, step, level, rng):
            x[:, 0] = rng.exponential(size=len(x))
            return x

    with pytest.raises(ValueError, match="new array"):
        ru.splitting(total, 9, Careless(2), rng=20)


@pytest.mark.parametrize("method", ["adaptive", "last_particle"])
def test_a_rare_large_jump_that_the_climb_misses_is_warned_of(method):
    # Sixteen ordinary jumps have a chance of 5e-10, and one huge jump of 2e-8.
    jumps = stats.rv_discrete(values=([1, 1_000], [1 - 1e-8, 1e-8]))
    kernel = PoissonKernel(2, jumps=jumps)
    with pytest.warns(ru.AccuracyWarning, match="one rare large jump"):
        ru.splitting(
            lambda x: x[..., 1].sum(axis=1), 16, kernel, method=method, n=1_000, rng=1
        )
