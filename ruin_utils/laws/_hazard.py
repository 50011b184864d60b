"""Upper quantiles of a law that is known only by its tail."""

import numpy as np

from ruin_utils.core._quadrature import LogFunction
from ruin_utils.core._types import FloatArray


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
        gap = np.minimum(just_before[after] - hazard, 50.0)[todo]
        for _ in range(20):
            shift = gap * (y[todo] - other) / (gap - other_gap)
            other, other_gap = y[todo], gap
            y[todo] = np.clip(other - shift, low[todo], np.nextafter(high[todo], 0))
            gap = np.minimum(-self._log_tail(y[todo]) - hazard[todo], 50.0)
            going = (np.abs(gap) > 1e-11) & (gap != other_gap)
            todo, other, other_gap, gap = (
                x[going] for x in (todo, other, other_gap, gap)
            )
            if not len(todo):
                break
        return y
