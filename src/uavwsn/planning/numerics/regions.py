"""Groups of places that lie far apart, so that each can be worked on its own plane."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from uavwsn.model.document import LatLon
from uavwsn.model.plane import in_space
from uavwsn.planning.numerics.arrays import Ints


def regions(positions: Sequence[LatLon], apart_m: float) -> list[Ints]:
    """The indices of each group. Places nearer to each other than `apart_m` share one."""
    cells, cell_of = np.unique(in_space(positions) // apart_m, axis=0, return_inverse=True)
    touching = KDTree(cells).query_pairs(1, p=np.inf, output_type="ndarray")
    graph = coo_matrix((np.ones(len(touching)), tuple(touching.T)), (len(cells),) * 2)
    labels = connected_components(graph, directed=False)[1][cell_of.ravel()]
    return [np.flatnonzero(labels == label) for label in dict.fromkeys(labels.tolist())]
