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
    group = np.arange(len(counts)).repeat(counts)
    return group, np.arange(len(group)) - (counts.cumsum() - counts)[group]


def sparse(values: Floats, rows: Indices, columns: Indices, shape: tuple[int, int]) -> Sparse:
    """A CSR matrix from its entries; those that share a cell are summed."""
    # 32-bit indices halve the memory that a product has to read.
    return csr_array((values, (rows.astype(np.int32), columns.astype(np.int32))), shape=shape)


def summed(places: Indices, amounts: Floats, count: int) -> Floats:
    """The sum of the amounts at each of ``count`` places. Those beyond are dropped."""
    return np.bincount(places, amounts, count)[:count].astype(float, copy=False)


def times(matrix: Sparse, vector: Floats) -> Floats:
    """``matrix @ vector``, where the vector may have grown longer than the matrix is wide."""
    return cast(Floats, matrix @ vector[: matrix.shape[1]])
