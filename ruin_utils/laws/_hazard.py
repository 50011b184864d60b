"""Upper quantiles of a law known by its tail: solve ``-log tail(y) = -log q``."""

import numpy as np

from ruin_utils.core._quadrature import LogFunction
from ruin_utils.core._types import FloatArray

#: Secant steps stop at this error in the hazard, the relative error of the tail.
_TOLERANCE, _MOST_STEPS = 1e-11, 20
#: The hazard is infinite at the end of a bounded law, and a secant needs a number.
_LARGEST_GAP = 50.0


class HazardTable:
    """The cumulative hazard ``-log_tail`` on fine panels; it may jump at an edge."""

    def __init__(self, log_tail: LogFunction, edges: FloatArray) -> None:
        self._log_tail, self._edges = log_tail, np.resize(edges, max(len(edges), 2))
        self._at_edges = np.maximum.accumulate(-log_tail(self._edges))
        self._just_before = -log_tail(np.nextafter(self._edges, 0))

    def invert(self, hazard: FloatArray) -> FloatArray:
        """Where it reaches each value, by secants within a panel."""
        edges, at_edges, just_before = self._edges, self._at_edges, self._just_before
        after = np.clip(np.searchsorted(at_edges, hazard), 1, len(edges) - 1)
        low, high = edges[after - 1], edges[after]
        y = np.where(hazard <= at_edges[0], low, high)
        todo = np.flatnonzero(
            (at_edges[after - 1] < hazard) & (hazard < just_before[after])
        )
        other, other_gap = low[todo], (at_edges[after - 1] - hazard)[todo]
        gap = np.minimum(just_before[after] - hazard, _LARGEST_GAP)[todo]
        for _ in range(_MOST_STEPS):
            shift = gap * (y[todo] - other) / (gap - other_gap)
            other, other_gap = y[todo], gap
            y[todo] = np.clip(other - shift, low[todo], np.nextafter(high[todo], 0))
            gap = np.minimum(-self._log_tail(y[todo]) - hazard[todo], _LARGEST_GAP)
            going = (np.abs(gap) > _TOLERANCE) & (gap != other_gap)
            todo, other, other_gap, gap = (
                x[going] for x in (todo, other, other_gap, gap)
            )
            if not len(todo):
                break
        return y
