"""Large firms that seldom default (chapter 21).

One firm worth a thousand others can carry the mean recovery, though it fails in no
history of the sample. The sample's variance then shows nothing of it. But what a firm
can add to ``E[P_T | L >= k]`` is at most its own mean recovery over ``P(L >= k)``, and
both have bounds that need no simulation.
"""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ruin_utils.core._estimate import Estimate, unseen_error, widened
from ruin_utils.core._types import FloatArray, IntArray
from ruin_utils.credit._exact import least_log_tail
from ruin_utils.credit._portfolio import (
    CreditPortfolio,
    kinds_of,
    mean_recovery,
    step_volatility,
    thresholds,
)

_NEGLIGIBLE = 1e-4  # of the smallest firm's recovery


class LargeFirms:
    """What a simulation of the recovery, given each of ``k``, may fail to see."""

    def __init__(self, firms: CreditPortfolio, k: IntArray) -> None:
        self._firms, self._k = firms, k

    @cached_property
    def _parts(self) -> FloatArray:
        """The most that each firm can add to each answer, shaped ``(k, firms)``."""
        firms, root = self._firms, np.sqrt(np.arange(1, self._firms.dates + 1))[:, None]
        # The lognormal formula for E[S; S <= barrier], summed over the dates.
        logs = special.log_ndtr(
            thresholds(firms) / root - step_volatility(firms) * root
        )
        log_means = np.log(firms.value) + np.logaddexp.reduce(logs, axis=0)
        log_tails = least_log_tail(kinds_of(firms), firms.correlation, self._k)
        log_parts = np.minimum(log_means - log_tails[:, None], np.log(firms.barrier))
        return np.asarray(mean_recovery(firms) * np.exp(log_parts))

    def allowed_for(self, mean: Estimate, hits: ArrayLike) -> Estimate:
        """Raise the error to what 1.5 more defaults of one firm would add."""
        law = self._firms.recovery
        share = law if isinstance(law, float) else float(law.support()[1])
        floors = unseen_error(share * self._firms.barrier, np.c_[np.maximum(hits, 1)])
        if np.all(floors.max(axis=1) <= mean.stderr):
            return mean
        floor = np.minimum(floors, self._parts).max(axis=1)
        value = np.where(mean.value > 0, mean.value, np.inf)
        missing = (floor / value) ** 2 - (mean.stderr / value) ** 2
        return widened(mean, np.sqrt(np.maximum(missing, 0)).reshape(value.shape))

    def falls(self) -> FloatArray:
        """How far the factor falls when a large firm fails, in standard deviations."""
        firms, least = self._firms, self._firms.barrier.min()
        counts = firms.barrier > 2 * least
        if counts.any():
            counts &= self._parts[-1] > _NEGLIGIBLE * mean_recovery(firms) * least
        ends = thresholds(firms)[-1, counts]
        return np.unique(np.round(-ends * math.sqrt(firms.correlation / firms.dates)))


def effective_hits(ratio: Estimate) -> FloatArray:
    """The histories with k defaults behind a ratio estimate, as equal weights.

    Its effective size is smaller, by the spread of the amounts: that is taken out.
    """
    sizes = np.maximum(ratio.details.effective_size, 1)
    return np.asarray(1 / np.maximum(1 / sizes - ratio.relative_error**2, 1 / ratio.n))
