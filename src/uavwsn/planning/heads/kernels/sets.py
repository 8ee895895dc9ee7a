"""Families of sets, as the two index arrays of a sparse matrix with sorted rows."""

from typing import Any, NamedTuple

import numba
import numpy as np
from scipy.sparse import csr_matrix

from uavwsn.planning.numerics.jit import entry, kernel


class Sets(NamedTuple):
    starts: Any
    items: Any

    @classmethod
    def of(cls, matrix: csr_matrix) -> "Sets":
        matrix.sort_indices()
        return cls(*(np.ascontiguousarray(a, np.int32) for a in (matrix.indptr, matrix.indices)))


SETS_TYPE = numba.typeof(Sets(np.zeros(1, np.int32), np.zeros(1, np.int32)))


# Inlined, because a kernel without reference counts may not return an array.
@numba.njit(inline="always")
def members(sets: Sets, index: int) -> Any:
    return sets.items[sets.starts[index] : sets.starts[index + 1]]


@kernel
def _is_subset(small: Any, large: Any) -> bool:
    if len(small) > len(large) or small[0] < large[0] or small[-1] > large[-1]:
        return False
    at = 0
    for item in small:
        while large[at] < item:
            at += 1
        if large[at] != item:
            return False
    return True


@entry(SETS_TYPE, SETS_TYPE, numba.boolean, numba.boolean[::1])
def drop_nested(sets: Sets, holders: Sets, drop_larger: bool, dropped: Any) -> None:
    """Of any two sets of which one holds the other, drop one. `holders` is the transpose."""
    for index in range(len(dropped)):
        small = members(sets, index)
        if dropped[index] or len(small) == 0:
            continue
        rivals = members(holders, small[0])
        for item in small:
            if holders.starts[item + 1] - holders.starts[item] < len(rivals):
                rivals = members(holders, item)
        for other in rivals:
            if other != index and not dropped[other] and _is_subset(small, members(sets, other)):
                dropped[other if drop_larger else index] = True
                if not drop_larger:
                    break
