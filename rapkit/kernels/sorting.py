"""Sorting inside a kernel. Numba's own argsort would add over a second to the first run."""

from rapkit.kernels.jit import helper
from rapkit.model.arrays import Floats, Ints


@helper
def sort_rows(keys: Floats, order: Ints, count: int) -> None:
    """Fill `order` with the first `count` row numbers in order of rising key, by Shellsort."""
    for row in range(count):
        order[row] = row
    stride = 1
    while 3 * stride < count:
        stride = 9 * stride // 4 + 1
    while stride:
        for position in range(stride, count):
            row, at = order[position], position
            while at >= stride and keys[order[at - stride]] > keys[row]:
                order[at] = order[at - stride]
                at -= stride
            order[at] = row
        stride = (4 * stride - 1) // 9 if stride > 3 else stride // 2
