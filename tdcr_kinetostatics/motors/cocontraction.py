"""How hard a command makes tendons pull against each other, for any layout of tendons."""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Protocol

import numpy as np
from scipy.optimize import nnls

from tdcr_kinetostatics._arrays import Floats

Profile = Callable[[Floats], Floats]

_CELLS = 64  # between one tendon's end and the next
_LEAST_COMPLIANCE = 1e-6  # m/N; no real drive is stiffer, and it keeps the tensions unique
_CANCELLED = 0.1  # tendons oppose each other if their moments cancel down to this share


class Tendon(Protocol):
    @property
    def offset(self) -> Profile: ...
    @property
    def end(self) -> float: ...
    @property
    def compliance(self) -> float: ...
    @property
    def zero_offset(self) -> float: ...


class Cocontraction:
    """The tension that a group of tendons shares without bending the rod.

    For a pair it is the smaller of the two tensions, so a pure bend has none, however far it goes
    and however much the pulling tendon stretches. Tensions come from the unloaded, linear rod.
    """

    def __init__(
        self, tendons: Sequence[Tendon], bending_stiffness: Profile, axial_stiffness: Profile
    ) -> None:
        ends = np.unique([0.0, *(tendon.end for tendon in tendons)])
        edges = np.append(np.linspace(ends[:-1], ends[1:], _CELLS, endpoint=False).T, ends[-1])
        s, ds = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
        present = np.array([s < tendon.end for tendon in tendons], dtype=float)
        arms = present * [tendon.offset(np.minimum(s, tendon.end)) for tendon in tendons]
        bending = (arms * ds / bending_stiffness(s)) @ arms.T
        compression = (present * ds / axial_stiffness(s)) @ present.T
        stretch = np.diag([max(tendon.compliance, _LEAST_COMPLIANCE) for tendon in tendons])
        self._compliance = bending + compression + stretch
        self._factor = np.linalg.cholesky(self._compliance)
        self._inverse_factor = np.linalg.inv(self._factor)
        self._taut_at = np.array([tendon.zero_offset for tendon in tendons])
        self._groups = _opposing_groups(bending)

    def tensions(self, displacements: Floats) -> Floats:
        """Those of least complementary energy, F·CF/2 - F·d, with none negative."""
        pull = self._inverse_factor @ (displacements - self._taut_at)
        return nnls(self._factor.T, pull, maxiter=1000)[0]

    def shared_tensions(self, displacements: Floats) -> Floats:
        """Each tendon's part in the worst group's co-contraction, in N."""
        tensions = self.tensions(displacements)
        shared = [group * np.min(tensions[group > 0] / group[group > 0]) for group in self._groups]
        return max(shared, key=np.max, default=np.zeros_like(tensions))

    def eased(self, displacements: Floats, limit: float) -> Floats:
        """The same bend, with tendons paid out until no group shares more than `limit`."""
        for _ in self._groups:
            shared = self.shared_tensions(displacements)
            if shared.max() <= limit:
                break
            displacements = displacements - self._compliance @ shared * (1 - limit / shared.max())
        return displacements


def _opposing_groups(bending: Floats) -> list[Floats]:
    """The smallest sets of tendons whose moments can cancel, as tensions with a maximum of 1."""
    count = len(bending)
    scale = np.sqrt(np.diag(bending))
    # A tendon on the centreline bends nothing, and so forms a group alone.
    scale[scale == 0] = 1.0
    overlap = bending / np.outer(scale, scale)
    groups: list[Floats] = []
    for size in range(1, count + 1):
        for members in map(list, combinations(range(count), size)):
            if any(set(np.flatnonzero(group)) <= set(members) for group in groups):
                continue
            squares, vectors = np.linalg.eigh(overlap[np.ix_(members, members)])
            weights = vectors[:, 0] * np.sign(vectors[0, 0])
            if squares[0] < _CANCELLED**2 and np.all(weights > 1e-6):
                group = np.zeros(count)
                group[members] = weights / scale[members]
                groups.append(group / group.max())
    return groups
