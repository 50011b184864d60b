"""When an average along the storage process can be trusted (chapter 8).

Batch means and regenerative cycles both rest on the central limit theorem. It needs
many excursions above the capital, and a variance that the sample has had the chance
to see. This module tests both, for either method.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ruin_utils.core._budget import Budget
from ruin_utils.core._errors import warn
from ruin_utils.core._estimate import Estimate
from ruin_utils.core._types import FloatArray
from ruin_utils.ruin._model import RiskModel
from ruin_utils.ruin.storage._phantoms import PhantomSavings
from ruin_utils.ruin.storage._process import MeterType, annuity

#: Excursions are skewed: with fewer of equal worth, a 95% interval covers under 93%.
FEWEST_VISITS = 50

#: The variance due to claims too rare to have come, over the variance reported.
_MOST_UNSEEN = 0.3

_AFFORDABLE = 3 * 10**7  # claims: a few seconds

_INFINITE_VARIANCE = (
    "the claims have infinite variance and so have the cycle lengths: the error bar is "
    "too narrow at any n"
)


@dataclass(frozen=True)
class Average:
    """A long-run average to estimate, and how the user asked for it."""

    model: RiskModel
    u: FloatArray
    meter: MeterType
    method: str
    wrt: str | None = None  # None for the probability itself

    def affordable(self, length: float) -> int:
        """Claims that a run may draw unless told otherwise, given a cycle's mean."""
        if self.meter is not PhantomSavings:
            return _AFFORDABLE
        # Each claim's phantom is followed for a time that grows with the cycle.
        return int(_AFFORDABLE / 1.5 / (1 + math.log(min(length, 1e4))) ** 2)

    def report(
        self, estimate: Estimate, doubts: list[str | None], budget: Budget
    ) -> None:
        """Give the one warning that a poor run deserves, and say what to try."""
        model, advice = self.model, "use 'numeric'"
        if model.claims.mgf_limit > 0 and self.wrt is None:
            advice += " or 'importance'"
        elif not model.interest:
            advice += " or 'phantom'" if model.claims.mgf_limit else " or 'conditional'"
        if self._infinite_variance:
            doubts = [*doubts, _INFINITE_VARIANCE]
        else:
            advice = f"raise {'n' if budget.n else 'max_n'}, or {advice}"
        if found := "; ".join(filter(None, doubts)):
            warn(f"method {self.method!r}: {found}; {advice}")
        elif budget.n is None:
            budget.warn_if_short(estimate, advice)

    def one_visit(self, work: int, cycles: int) -> FloatArray:
        """Roughly what one excursion above each capital would add to the estimate."""
        claims, length = self.model.claims, work / max(cycles, 1)
        # The overshoot is of the order of a claim, or of u if the tail is heavy.
        overshoot = 1 + self.u / claims.scale * (claims.mgf_limit == 0)
        share = np.minimum(length**2 * overshoot / work, 1.0)
        # A derivative falls beyond the levels that the run could have reached.
        height = np.minimum(self.u / claims.scale, length * math.log(work))
        return share * self._per_probability(length + height)

    def scarcity(self, estimate: Estimate, visits: FloatArray) -> str | None:
        """A complaint if the path has too seldom crossed some capital."""
        if visits.min() == 0:
            return (
                f"the store never rose above u = {self.u[visits == 0].min():g}, so "
                "only a rough bound is known"
            )
        if self.wrt is None:
            # Near 1, the error lies in the few excursions below the capital.
            below = ((1 - estimate.value) / estimate.stderr) ** 2
            visits = np.minimum(visits, np.where(estimate.value < 1 - 1e-12, below, 0))
        worst = visits.argmin()
        if visits[worst] < FEWEST_VISITS:
            return (
                f"the level u = {self.u[worst]:g} is hardly visited: about "
                f"{visits[worst]:.0f} excursions carry the estimate, too few for its "
                "error bar to be trusted"
            )
        return None

    def long_cycles(self, estimate: Estimate, work: int, cycles: int) -> str | None:
        """A complaint if rare long cycles hold variance that the sample lacks."""
        if self._infinite_variance:
            return None  # no longer run would help, and `report` says so
        length = work / max(cycles, 1)
        # A derivative counts an excursion once for each time that it falls through u.
        crossings = np.minimum(1 + self.u / self.model.claims.scale, length)
        unseen = self._unseen_error(work, length) * self._per_probability(crossings)
        if self.wrt is None:
            unseen *= 1 - estimate.value
        if (unseen > math.sqrt(_MOST_UNSEEN) * estimate.stderr).any():
            return (
                "much of the variance lies in long cycles, begun by claims too rare "
                "for this run to hold: the error bar is too narrow"
            )
        return None

    @cached_property
    def _infinite_variance(self) -> bool:
        """Whether the cycle lengths have it; interest always prevents that."""
        return not self.model.interest and math.isinf(self.model.claims.moment(2))

    def _unseen_error(self, work: int, length: float) -> FloatArray:
        """Standard error of the share of time above u, from the rarest claims alone.

        These are the claims that ``work`` draws are not expected to hold. After one,
        the store drains at about its net rate, ``premium / length``, plus interest.
        """
        model = self.model
        sizes = model.claims.scale * 2.0 ** np.arange(-4, 60, 0.25)
        chances = -np.diff(np.minimum(model.claims.tail(sizes), 1 / work))
        excess = np.maximum(np.sqrt(sizes[1:]) * np.sqrt(sizes[:-1]), self.u[:, None])
        excess -= self.u[:, None]
        time = excess / (model.premium / length + model.interest * self.u[:, None])
        if model.interest:
            time = np.log1p(model.interest * time) / model.interest
        if self.wrt == "premium":  # which is only a part of the speed at u
            part = model.premium / (model.premium + model.interest * self.u[:, None])
            time = part * annuity(model.interest, time)
        error: FloatArray = np.sqrt((model.rate * time) ** 2 @ np.abs(chances) / work)
        return error

    def _per_probability(self, elasticity: FloatArray) -> FloatArray | float:
        """The size of the average for each unit of ruin probability."""
        if self.wrt is None:
            return 1.0
        model = self.model
        return elasticity / (model.rate if self.wrt == "rate" else model.premium)
