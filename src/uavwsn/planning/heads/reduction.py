"""Making a set cover smaller without changing its optimum. Rows are disks, columns sensors."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import bmat, csr_matrix
from scipy.sparse.csgraph import connected_components

from uavwsn.planning.heads.kernels.sets import Sets, drop_nested
from uavwsn.planning.numerics.arrays import Ints
from uavwsn.planning.numerics.budget import Budget


def _not_nested(matrix: csr_matrix, transposed: csr_matrix, drop_larger: bool) -> Ints:
    dropped = np.diff(matrix.indptr) == 0
    drop_nested(Sets.of(matrix), Sets.of(transposed), drop_larger, dropped)
    return np.flatnonzero(~dropped)


def reduced(matrix: csr_matrix, budget: Budget) -> tuple[Ints, Ints, csr_matrix]:
    """The disks that must be taken, the disks still in question, and their matrix."""
    taken = [np.empty(0, np.int64)]
    disks = np.arange(matrix.shape[0])
    while matrix.nnz and budget.elapsed_s() < budget.limit_s / 2:
        before = matrix.nnz
        # A sensor needs no thought if another is covered only by disks that also cover it.
        options = matrix.T.tocsr()
        options = options[_not_nested(options, matrix, drop_larger=True)]
        matrix = options.T.tocsr()
        forced = np.unique(options.indices[options.indptr[:-1][np.diff(options.indptr) == 1]])
        if len(forced):
            taken.append(disks[forced])
            options = options[matrix[forced].getnnz(axis=0) == 0]
            matrix = options.T.tocsr()
        useful = _not_nested(matrix, options, drop_larger=False)
        matrix = matrix[useful]
        disks = disks[useful]
        if matrix.nnz > before * (0.9 if before > 1e6 else 0.995):
            break
    return np.concatenate(taken), disks, matrix


def parts_of(matrix: csr_matrix) -> tuple[Ints, Ints]:
    """A label for each disk and each sensor, the same where they bear on each other."""
    disks, sensors = matrix.shape
    graph = bmat(
        [
            [csr_matrix((disks, disks), dtype=bool), matrix],
            [None, csr_matrix((sensors, sensors), dtype=bool)],
        ],
        format="csr",
    )
    labels = connected_components(graph, directed=False)[1]
    return labels[:disks], labels[disks:]


def pieces(matrix: csr_matrix) -> Iterator[tuple[Ints, csr_matrix]]:
    """The independent problems, each with its disks."""
    if not matrix.nnz:
        return
    disk_part, sensor_part = parts_of(matrix)
    disks = np.argsort(disk_part, kind="stable")
    blocks = matrix[disks][:, np.argsort(sensor_part, kind="stable")]
    count = max(disk_part.max(), sensor_part.max()) + 1
    rows, columns = (
        np.append(0, np.bincount(part, minlength=count).cumsum())
        for part in (disk_part, sensor_part)
    )
    for part in np.unique(sensor_part):
        own = slice(rows[part], rows[part + 1])
        yield disks[own], blocks[own, columns[part] : columns[part + 1]]
