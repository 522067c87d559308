"""Array types, and the one idiom for ragged data that the whole library shares."""

from collections.abc import Iterable
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Indices: TypeAlias = NDArray[np.signedinteger[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Sparse: TypeAlias = "csr_array[np.float64, tuple[int, int]]"
SparseRows: TypeAlias = tuple[Floats, Indices, ArrayLike]  # entries, their columns, and each row's count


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


def rows_of(matrix: Sparse) -> SparseRows:
    return matrix.data, matrix.indices, np.diff(matrix.indptr)


def stacked(parts: Iterable[SparseRows], width: int) -> Sparse:
    """One below the other. Unlike SciPy's ``vstack``, it takes rows of matrices that are narrower."""
    entries, columns, counts = map(np.concatenate, zip(*parts, strict=True))
    starts = np.concatenate([[0], counts]).cumsum(dtype=np.int32)
    return csr_array((entries, columns.astype(np.int32, copy=False), starts), shape=(len(counts), width))


def summed(places: Indices, amounts: Floats, count: int) -> Floats:
    """The sum of the amounts at each of ``count`` places. Those beyond are dropped."""
    return np.bincount(places, amounts, count)[:count].astype(float, copy=False)


def times(matrix: Sparse, vector: Floats) -> Floats:
    """``matrix @ vector``, where the vector may have grown longer than the matrix is wide."""
    return cast(Floats, matrix @ vector[: matrix.shape[1]])
