"""Array types, and the one idiom for ragged data that the whole library shares."""

from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Indices: TypeAlias = NDArray[np.signedinteger[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Sparse: TypeAlias = "csr_array[np.float64, tuple[int, int]]"


def ragged(counts: Ints) -> tuple[Ints, Ints]:
    """Number the items of groups of the given sizes: (group of each item, its place in the group).

    ``[2, 0, 3]`` gives ``[0, 0, 2, 2, 2]`` and ``[0, 1, 0, 1, 2]``.
    """
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def sparse(values: Floats, rows: Indices, columns: Indices, shape: tuple[int, int]) -> Sparse:
    """A CSR matrix from its entries; those that share a cell are summed."""
    if shape[0] == 1:  # SciPy's general way has several times the overhead, which is most of a booking
        used, place = np.unique(columns, return_inverse=True)
        sums = np.bincount(place, values, len(used)).astype(float, copy=False)
        return csr_array((sums, used.astype(np.int32), np.array([0, len(used)], np.int32)), shape=shape)
    # 32-bit indices halve the memory that a product has to read.
    return csr_array((values, (rows.astype(np.int32), columns.astype(np.int32))), shape=shape)


def times(matrix: Sparse, vector: Floats) -> Floats:
    """``matrix @ vector``, where the vector may have grown longer than the matrix is wide."""
    return cast(Floats, matrix @ vector[: matrix.shape[1]])
