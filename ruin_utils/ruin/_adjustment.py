"""The adjustment coefficient R (chapter 6).

Lundberg's equation ``rate * (M(R) - 1) = premium * R`` is solved divided by R, as
``rate * integral of exp(R y) tail(y) = premium``. That form rises with R, has no root
at 0, and loses no digits when the loading is small.
"""

from __future__ import annotations

import math

from ruin_utils.core._dispatch import require
from ruin_utils.core._roots import rising_root
from ruin_utils.laws._law import ClaimLaw
from ruin_utils.ruin._model import INTEREST, RiskModel, model_features


def adjustment_coefficient(model: RiskModel) -> float:
    """The positive root R of ``rate * (mgf(R) - 1) = premium * R``.

    Ultimate ruin from capital u has probability at most ``exp(-R * u)``. Interest
    plays no part in R; it only lowers the probability, so the bound still holds.

    Raises
    ------
    ValueError
        If there is no root: the tail is heavy, the premium has no loading, or the
        generating function ends too soon.

    Examples
    --------
    >>> import ruin_utils as ru
    >>> from scipy import stats
    >>> model = ru.RiskModel(rate=1, claims=stats.expon(), premium=1.5)
    >>> round(ru.adjustment_coefficient(model), 6)
    0.333333
    """
    require(model_features(model), [{INTEREST}])
    law = model.claims
    instead = "ruin_probability still works with method='numeric' or 'conditional'"
    if law.mgf_limit == 0:
        raise ValueError(
            f"claims {law!r} have a heavy tail, so no generating function and no "
            f"adjustment coefficient; {instead}"
        )
    if model.loss_ratio >= 1:
        raise ValueError(
            f"no adjustment coefficient without a positive loading: the premium, "
            f"{model.premium:g}, does not exceed the expected claims, "
            f"{model.rate * law.mean:g}, so without interest ruin is certain"
        )
    root = lundberg_root(law, model.premium / model.rate)
    if root is None:
        raise ValueError(
            f"no adjustment coefficient: the generating function of {law!r} ends at "
            f"{law.mgf_limit:g}, before Lundberg's equation has a root; {instead}"
        )
    return root


def lundberg_root(law: ClaimLaw, income: float) -> float | None:
    """R for a premium of ``income`` for each claim expected; None if there is none."""
    if law.mgf_limit == 0 or income <= law.mean:
        return None

    def excess(theta: float) -> float:
        return law.log_tail_transform(theta) - math.log(income)

    # exp(x) > 1 + x bounds the root above; the bracket then grows from well below.
    bound = 2 * (income - law.mean) / law.moment(2)
    if excess(0.0) >= 0:  # a loading within rounding of 0
        return bound
    return rising_root(excess, min(bound, 1 / law.mean), limit=law.mgf_limit)
