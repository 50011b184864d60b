"""What the risk measures ask of a loss, whatever its model."""

from abc import ABC, abstractmethod
from typing import Literal

from ruin_utils.core._dispatch import Question
from ruin_utils.core._types import FloatArray

#: The tail takes amounts from 0 up. The other two take levels between 0 and 1.
Measure = Literal["tail", "value_at_risk", "expected_shortfall"]


class Loss(ABC):
    """A random amount that is never negative."""

    @abstractmethod
    def _question(self, measure: Measure, values: FloatArray) -> Question:
        """The question of this measure at each of a flat array of values."""
