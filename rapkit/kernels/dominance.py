"""The Pareto set of points that have resource uses and a value, found with a k-d tree."""

from typing import NamedTuple

import numpy as np

from rapkit.kernels.jit import builder, helper, kernel, signed
from rapkit.kernels.watch import SPENT, halted
from rapkit.model.arrays import Flags, Floats, Ints

LEAF_SIZE = 12


class Points(NamedTuple):
    """A row holds the use of each resource and then a label. A smaller value is better."""

    rows: Ints
    value: Floats


class Tree(NamedTuple):
    """Node 1 is the root, and node k has the children 2k and 2k + 1."""

    boxes: Ints  # a node's least uses, its greatest uses, and the start and end of its points
    least: Floats  # the least value among its points


@builder
def _build_tree(points: Points, count: int, meter: Ints) -> Tree:
    """A tree over the first `count` points, which are reordered to suit it."""
    leaves = 1
    while leaves * LEAF_SIZE < count:
        leaves *= 2
    width = 2 * points.rows.shape[1]
    tree = Tree(np.empty((2 * leaves, width), np.int64), np.empty(2 * leaves))
    _fill_tree(tree, points, count, meter)
    return tree


@helper
def _fill_tree(tree: Tree, points: Points, count: int, meter: Ints) -> None:
    boxes, rows, size = tree.boxes, points.rows, points.rows.shape[1] - 1
    boxes[1, 2 * size], boxes[1, 2 * size + 1] = 0, count
    for node in range(1, len(boxes)):
        start, end = boxes[node, 2 * size], boxes[node, 2 * size + 1]
        meter[SPENT] += 1 + (end - start) // 2
        if halted(meter):
            return
        least, widest, axis = np.inf, -1.0, signed(0)
        for p in range(start, end):
            least = min(least, points.value[p])
        tree.least[node] = least
        for r in range(size):
            low, high = 2**62, -(2**62)
            for p in range(start, end):
                low, high = min(low, rows[p, r]), max(high, rows[p, r])
            boxes[node, r], boxes[node, size + r] = low, high
            spread = (high - low) / (boxes[1, size + r] - boxes[1, r] + 1)
            if spread > widest:
                widest, axis = spread, r
        if 2 * node < len(boxes):
            middle = (start + end) // 2
            _partition(points, start, end - 1, middle, axis)
            boxes[2 * node, 2 * size], boxes[2 * node, 2 * size + 1] = start, middle
            boxes[2 * node + 1, 2 * size], boxes[2 * node + 1, 2 * size + 1] = middle, end


@helper
def _partition(points: Points, low: int, high: int, middle: int, axis: int) -> None:
    """Reorder by quickselect, so that no point before `middle` exceeds a later one on `axis`."""
    rows, value = points
    while low < high:
        pivot, a, b = rows[low + (high * 2654435761) % (high - low + 1), axis], low, high
        while a <= b:
            while rows[a, axis] < pivot:
                a += 1
            while rows[b, axis] > pivot:
                b -= 1
            if a <= b:
                value[a], value[b] = value[b], value[a]
                for column in range(rows.shape[1]):
                    rows[a, column], rows[b, column] = rows[b, column], rows[a, column]
                a, b = a + 1, b - 1
        if b < middle:
            low = a
        if middle < a:
            high = b


@helper
def _is_dominated(tree: Tree, points: Points, point: int, cutoff: float, meter: Ints) -> bool:
    """Whether another point uses no more of anything, and has a value of at most `cutoff`."""
    boxes, rows, size, node = tree.boxes, points.rows, points.rows.shape[1] - 1, 1
    while node:
        meter[SPENT] += 1
        fits = tree.least[node] <= cutoff
        for r in range(size):
            fits &= boxes[node, r] <= rows[point, r]
        if fits and 2 * node < len(boxes):
            node *= 2
            continue
        for p in range(boxes[node, 2 * size], boxes[node, 2 * size + 1] * fits):
            better = (p != point) & (points.value[p] <= cutoff)
            for r in range(size):
                better &= rows[p, r] <= rows[point, r]
            if better:
                return True
        while node & 1:  # climb past right children, then step to the sibling
            node >>= 1
        node += node > 0
    return False


@kernel
def undominated(points: Points, count: int, margin: float, meter: Ints) -> Flags:
    """Flag the points of the Pareto set. The points are reordered, and the flags follow that order.

    A point is dominated if another uses no more of anything and has a value that is smaller by at
    least the relative `margin`. It is safe to drop, because whatever completes it to a design
    completes the other at least as well. With no margin the points must differ in use, or two equal
    ones would remove each other.
    """
    tree = _build_tree(points, count, meter)
    keep = np.empty(count, np.bool_)
    for p in range(count):
        if halted(meter):
            break
        cutoff = points.value[p] * (1 - margin) - margin * 1e-280
        keep[p] = not _is_dominated(tree, points, p, cutoff, meter)
    return keep
