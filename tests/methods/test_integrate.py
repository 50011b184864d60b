import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from scipy.special import ndtri
from scipy.stats import norm, qmc

import ruin_utils as ru
from ruin_utils.methods._randomised import FAMILIES, _Binary, _sobol_columns
from ruin_utils.sampling import brownian_paths, korobov, random_shift

POINTS = ["sobol", "lattice", "halton", "random"]


def asian_call(u, construction="pca"):
    dates = np.arange(1, u.shape[1] + 1) / u.shape[1]
    paths = brownian_paths(ndtri(u), dates, construction)
    average = 100 * np.exp(-0.075 * dates + 0.5 * paths).mean(axis=1)
    return np.exp(-0.05) * np.maximum(average - 100, 0)


def smooth(u):
    return np.exp(u.sum(axis=1))


@pytest.mark.parametrize(
    ("points", "atol"),
    [("sobol", 3e-3), ("lattice", 3e-3), ("halton", 1e-2), ("random", 0.1)],
)
@pytest.mark.parametrize(("dim", "price"), [(2, 17.0957595), (12, 13.12195)])
def test_asian_call_reaches_its_tolerance(points, atol, dim, price):
    e = ru.integrate(asian_call, dim, points=points, atol=atol, rng=1)
    assert e.method == points
    assert 0 < e.stderr <= atol
    assert abs(e.value - price) < 4 * e.stderr


@pytest.mark.parametrize(("dim", "variance"), [(2, 80), (12, 95)])
def test_shifted_korobov_rule_has_the_published_variance(dim, variance):
    rng, lattice = np.random.default_rng(2), korobov(101, 12, dim)
    u = np.concatenate([random_shift(lattice, rng=rng) for _ in range(3000)])
    means = asian_call(u, "steps").reshape(-1, 101).mean(axis=1)
    assert 101 * means.var() == pytest.approx(variance, rel=0.2)


def test_unscrambled_columns_give_scipys_points():
    columns = _sobol_columns(40, 9)[..., None] << np.uint64(52 - 9)
    ours = _Binary(columns, np.zeros((40, 1), np.uint64), False)(0, 512)[:, 0].T
    gray = np.arange(512) ^ np.arange(512) >> 1
    theirs = qmc.Sobol(40, scramble=False).random(512)
    np.testing.assert_allclose(ours[gray], theirs, atol=2e-16)
    assert ours.min() > 0


def test_each_scrambled_replicate_is_a_net_of_its_own():
    block = FAMILIES["sobol"].build(5, 256, 4, np.random.default_rng(1))(0, 256)
    for points in block.transpose(1, 2, 0):
        assert (np.arange(256) == np.sort(np.floor(256 * points), axis=0).T).all()
        for k in range(9):
            boxes = np.floor(points[:, :2] * [2**k, 2 ** (8 - k)])
            assert len(np.unique(boxes, axis=0)) == 256
    assert len(np.unique(block)) == block.size


@pytest.mark.parametrize("points", FAMILIES)
def test_blocks_join_into_one_rule(points):
    rule = FAMILIES[points].build(3, 64, 2, np.random.default_rng(1))
    parts = [rule(start, 16) for start in range(0, 64, 16)]
    np.testing.assert_array_equal(np.concatenate(parts, axis=2), rule(0, 64))


@pytest.mark.parametrize("is_lattice", [False, True])
def test_the_extreme_digits_stay_inside_the_cube(is_lattice):
    shifts = np.array([[0, 2**51 - 1, 2**51, 2**52 - 1]], dtype=np.uint64)
    points = _Binary(np.zeros((0, 1, 4), np.uint64), shifts, is_lattice)(0, 1)
    assert np.isfinite(ndtri(points)).all()


@pytest.mark.parametrize("points", POINTS)
def test_an_executor_changes_nothing(points):
    run = partial(ru.integrate, smooth, 6, points=points, n=2**17, rng=3)
    with ThreadPoolExecutor(2) as threads, ProcessPoolExecutor(1) as processes:
        assert run() == run(executor=threads) == run(executor=processes)


@pytest.mark.parametrize("unit", [1e-250, -1e250, 5e306])
def test_the_unit_does_not_matter(unit):
    plain = ru.integrate(smooth, 3, rtol=1e-5, rng=1)
    scaled = ru.integrate(lambda u: unit * smooth(u), 3, rtol=1e-5, rng=1)
    assert scaled.n == plain.n
    assert scaled.stderr / abs(unit) == pytest.approx(plain.stderr, rel=1e-6)


def test_n_is_rounded_up_and_counts_every_evaluation():
    rows = []
    e = ru.integrate(lambda u: rows.append(len(u)) or u[:, 0], 1, n=1000, rng=1)
    assert e.n == sum(rows) == 1024
    assert len(e.details.means) == 32
    assert ru.integrate(smooth, 2, n=2, rng=1).n == 32


def test_a_long_run_goes_on_with_a_larger_rule():
    e = ru.integrate(smooth, 8, points="lattice", replicates=4, rtol=3e-6, rng=1)
    assert e.n > 4 * 2**14
    assert abs(e.value - (np.e - 1) ** 8) < 4 * e.stderr <= 12e-6 * e.value


@pytest.mark.parametrize("points", POINTS)
def test_no_hit_gives_a_bound_and_a_warning(points):
    with pytest.warns(ru.AccuracyWarning, match="bound"):
        e = ru.integrate(lambda u: u[:, 0] < 1e-12, 2, points=points, n=4096, rng=1)
    assert e.interval() == (0, pytest.approx(3 / 4096, rel=0.01))


def test_replicates_that_agree_on_a_step_are_not_taken_as_exact():
    e = ru.integrate(lambda u: u[:, 0] < 0.250001, 1, n=4096, rng=1)
    assert np.ptp(e.details.means) == 0
    assert 0.250001 < e.interval()[1] < 0.251


def test_a_constant_is_exact():
    e = ru.integrate(lambda u: np.full(len(u), 3.0), 2, rtol=1e-12, rng=1)
    assert e.value == 3
    assert e.stderr < 1e-14


@pytest.mark.parametrize("points", POINTS)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_floor_that_few_points_leave_is_not_taken_for_a_constant(sign, points):
    def floored(u):
        return sign * np.maximum(ndtri(u[:, 0]), 3.6)

    exact = 3.6 + norm.pdf(3.6) - 3.6 * norm.sf(3.6)
    e = ru.integrate(floored, 1, points=points, rng=1)
    assert abs(e.value - sign * exact) < 4 * e.stderr < exact - 3.6
    with pytest.warns(ru.AccuracyWarning, match="carry the variance, too few"):
        ru.integrate(floored, 1, points=points, n=2**15, rng=1)


@pytest.mark.parametrize("points", POINTS)
@pytest.mark.parametrize("sign", [1, -1])
def test_an_offset_does_not_hide_an_infinite_variance(sign, points):
    with pytest.warns(ru.AccuracyWarning, match="infinite|too few"):
        ru.integrate(lambda u: 1e6 + sign * u[:, 0] ** -0.8, 1, points=points, rng=1)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_bounded_peak_on_a_pedestal_does_not_warn(sign):
    def peak(u):
        return 1 + sign * np.exp(-((u - 0.4) ** 2).sum(axis=1) / (2 * 0.03**2))

    e = ru.integrate(peak, 2, rng=1)
    assert abs(e.value - 1 - sign * 2 * np.pi * 0.03**2) < 4 * e.stderr


def test_a_rare_event_does_not_stop_on_a_few_hits():
    e = ru.integrate(lambda u: u.sum(axis=1) < 0.2, 4, atol=1e-3, rng=1)
    assert e.details.effective_size >= 20
    assert abs(e.value - 0.2**4 / 24) < 4 * e.stderr < 2 * e.value


def test_infinite_variance_and_a_missed_tolerance_warn():
    for points in POINTS:
        with pytest.warns(ru.AccuracyWarning, match="infinite|too few"):
            ru.integrate(lambda u: u[:, 0] ** -0.8, 1, points=points, n=2**16, rng=1)
    with pytest.warns(ru.AccuracyWarning, match="tolerance"):
        e = ru.integrate(smooth, 5, rtol=1e-9, max_n=20_000, rng=1)
    assert e.n == 2**14


@pytest.mark.parametrize("points", ["sobol", "lattice", "random"])
def test_memory_is_bounded_in_a_thousand_dimensions(points):
    tracemalloc.start()
    e = ru.integrate(
        lambda u: (u * u).mean(axis=1), 1000, points=points, n=2**14, rng=1
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40e6  # all the points at once would take 131 MB
    assert abs(e.value - 1 / 3) < 4 * e.stderr < 1e-3


@pytest.mark.parametrize(
    ("f", "options", "error", "message"),
    [
        (3, {}, TypeError, "f must be a function"),
        (smooth, {"dim": 0}, ValueError, "dim"),
        (smooth, {"dim": 21_202}, ValueError, "21,201"),
        (smooth, {"dim": 5000, "points": "lattice"}, ValueError, "4,096"),
        (smooth, {"dim": 129, "points": "halton"}, ValueError, "128"),
        (smooth, {"points": "faure"}, ValueError, "'sobol'"),
        (smooth, {"replicates": 1}, ValueError, "replicates"),
        (smooth, {"max_n": 10}, ValueError, "max_n"),
        (smooth, {"n": 10**9, "points": "lattice"}, ValueError, "n, with"),
        (smooth, {"n": 100, "atol": 0.1}, ValueError, "not both"),
        (lambda u: u, {}, ValueError, "one number for each row"),
        (lambda u: 1.0, {}, ValueError, "one number for each row"),
        (lambda u: 1j * u[:, 0], {}, TypeError, "real numbers"),
        (lambda u: np.where(u[:, 0] < 0.1, np.nan, 1), {}, ValueError, "is nan at"),
    ],
)
def test_bad_input_is_named(f, options, error, message):
    with pytest.raises(error, match=message):
        ru.integrate(f, **{"dim": 2, **options})
