"""The uptake of patches as users get it from a map."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femcilia.model import Case
from femcilia.result.curves import si_curves
from femcilia.result.immutable import CopiesArrays


@dataclass(frozen=True, eq=False)
class PatchUptake(CopiesArrays):
    """J and Q at the times `t`, and their `error` in the tolerance's measure.

    For a list of patches J and Q have a row, and `error` an entry, for each. From a steady map `t` is None,
    Q has the one value that it reaches in the end, and J is 0.
    """

    t: NDArray | None
    J: NDArray
    Q: NDArray
    error: NDArray | float
    case: Case | None = field(default=None, repr=False)

    @property
    def physical(self) -> dict[str, NDArray]:
        """The curves in SI units, which their names end in. Empty unless the case has [physical]."""
        return si_curves(self.case.physical if self.case else None, t=self.t, J=self.J, Q=self.Q)

    def table(self) -> dict[str, NDArray]:
        """The uptake as columns for `pandas.DataFrame`.

        Returns
        -------
        dict of str to ndarray
            A row for each patch and time. For a list of patches, `patch` is the index into it.
        """
        columns: dict[str, Any] = {"patch": np.arange(len(self.Q))[:, None]} if self.Q.ndim == 2 else {}
        columns |= {} if self.t is None else {"t": self.t}
        columns |= {"J": self.J, "Q": self.Q, "error": np.asarray(self.error)[..., None]} | self.physical
        return {name: np.broadcast_to(values, self.Q.shape).flatten() for name, values in columns.items()}
