"""What the timing can tell apart. Times are rows × solvers, with ∞ for a failure."""

from dataclasses import dataclass

import numpy as np

from boundbench.analysis.profiles import is_win
from boundbench.problem import Floats
from boundbench.table import RunTable

# The uncertainty that is assumed for a run that has none, as it was timed only once.
TIMED_ONCE = 0.1


def uncertainties(table: RunTable) -> Floats | None:
    """How far each CPU time may be off, as a share of it. None if no run says."""
    shares = table.figures.get("cpu_uncertainty")
    if shares is None or np.isnan(shares).all():
        return None
    return np.where(np.isnan(shares), TIMED_ONCE, shares)


@dataclass(frozen=True)
class Timing:
    times: Floats
    uncertainties: Floats

    def close_wins(self) -> int:
        """The rows in which the two least times differ by no more than their uncertainties."""
        best_two = np.argsort(self.times, axis=1, kind="stable")[:, :2]
        low, high = (np.take_along_axis(each, best_two, axis=1) for each in self._ranges())
        return int((np.isfinite(low[:, 1]) & (low[:, 1] <= high[:, 0])).sum())

    def range_of_wins(self, column: int, tie: float) -> tuple[int, int]:
        """The fewest and the most wins that a solver could have, were each time exact."""
        low, high = self._ranges()

        def wins(own: Floats, others: Floats) -> int:
            least = np.delete(others, column, axis=1).min(axis=1)
            return int(is_win(own[:, column], least, tie).sum())

        return wins(high, low), wins(low, high)

    def hides_ratio(self, first: int, second: int) -> bool:
        """Whether two solvers' mean ratio is nearer to 1 than their mean uncertainties add up to.

        An interval allows for errors that differ between problems, but not for one that all share.
        """
        both = np.isfinite(self.times[:, [first, second]]).all(axis=1)
        logs = np.log(self.times[both, first] / self.times[both, second])
        return bool(abs(logs.sum()) <= self.uncertainties[both][:, [first, second]].sum())

    def _ranges(self) -> tuple[Floats, Floats]:
        errors = np.where(np.isfinite(self.times), self.times, 0) * self.uncertainties
        return self.times - errors, self.times + errors
