import numpy as np


def total_distribution(severity, rate, dispersion, size):
    s = np.fft.rfft(severity, 2**13) - 1
    if dispersion == 1:
        return np.fft.irfft(np.exp(rate * s))[:size]
    return np.fft.irfft((1 - (dispersion - 1) * s) ** (rate / (1 - dispersion)))[:size]


def grid_measures(f, step, mean, level):
    k, reached, counted = 0, 0, 0
    while reached + f[k] < level:
        reached, counted, k = reached + f[k], counted + k * step * f[k], k + 1
    return k * step, (mean - counted - (level - reached) * k * step) / (1 - level)


def settle(total, limit, prices):
    ceded, further = np.minimum(total, limit), np.zeros(len(total))
    restored = ceded
    for price in prices:
        further = further + price * restored / limit
        restored = np.minimum(total - ceded, limit)
        ceded = ceded + restored
    return ceded, further


def layer_price(severity, rate, dispersion, limit, attachment, prices):
    claim = np.zeros(limit + 1)
    for size, chance in enumerate(severity):
        claim[min(max(size - attachment, 0), limit)] += chance
    f = total_distribution(claim, rate, dispersion, 4_000)
    ceded, further = settle(np.arange(4_000), limit, prices)
    return f @ ceded / (1 + f @ further)


def treaty_years(severity, rate, dispersion, limit, attachment, prices, n, rng):
    if dispersion == 1:
        counts = rng.poisson(rate, n)
    else:
        counts = rng.negative_binomial(rate / (dispersion - 1), 1 / dispersion, n)
    of_each_size, sizes = rng.multinomial(counts, severity), np.arange(len(severity))
    paid = np.minimum(sizes, attachment + limit) - np.minimum(sizes, attachment)
    return of_each_size @ sizes, *settle(of_each_size @ paid, limit, prices)


def contributions(parts, level):
    totals, result = parts.sum(axis=0), np.zeros(len(parts))
    left = 1 - level
    for total in sorted(set(totals), reverse=True):
        taken = min(left, np.mean(totals == total))
        result += taken * parts[:, totals == total].mean(axis=1)
        left -= taken
    return result / (1 - level)


def answers(mine):
    sizes = np.arange(201)
    g = np.array([0, *(j**-mine.power for j in range(1, 201))])
    g /= g.sum()
    counts, m = (mine.rate, mine.dispersion), mine.attachment

    def shortfall(amounts):
        f = total_distribution(np.bincount(amounts, g), *counts, 4_000)
        return grid_measures(f, 1, f @ np.arange(4_000), 0.995)[1]

    return {
        "gross_shortfall": shortfall(sizes),
        "offer_price": layer_price(g, *counts, 40, m, [1, 0.5]),
        "best_net_shortfall": shortfall(
            np.where(sizes > m + 40, sizes - 40, np.minimum(sizes, m))
        ),
    }
