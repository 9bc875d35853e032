"""LDLᵀ of a symmetric matrix made of square blocks that overlap in one diagonal entry.

Only the upper triangle of each block is read. A single block is an ordinary dense matrix.
Inner loops count from zero over slices, which is what lets them vectorize.
"""

from tdcr_kinetostatics._arrays import Floats
from tdcr_kinetostatics._jit import kernel


@kernel
def factor(blocks: Floats) -> int:
    """Factor in place, leaving reciprocal pivots on the diagonal; count the negative ones."""
    count, width, _ = blocks.shape
    last = width - 1
    negative_pivots = 0
    for b in range(count):
        if b > 0:
            blocks[b, 0, 0] += blocks[b - 1, last, last]
        for k in range(width if b == count - 1 else last):
            negative_pivots += blocks[b, k, k] < 0
            reciprocal = blocks[b, k, k] = 1 / blocks[b, k, k]
            for i in range(k + 1, width):
                multiplier = blocks[b, k, i] * reciprocal
                row, pivot_row = blocks[b, i, i:], blocks[b, k, i:]
                for j in range(len(row)):
                    row[j] -= multiplier * pivot_row[j]
    return negative_pivots


@kernel
def solve(factors: Floats, x: Floats) -> None:
    """Replace the right-hand side x by the solution."""
    count, width, _ = factors.shape
    last = width - 1
    for b in range(count):
        for k in range(last):
            scaled = x[b * last + k] * factors[b, k, k]
            row, later = factors[b, k, k + 1 :], x[b * last + k + 1 :]
            for j in range(len(row)):
                later[j] -= row[j] * scaled
    x[count * last] *= factors[count - 1, last, last]
    for b in range(count - 1, -1, -1):
        for k in range(last - 1, -1, -1):
            remainder = x[b * last + k]
            row, later = factors[b, k, k + 1 :], x[b * last + k + 1 :]
            for j in range(len(row)):
                remainder -= row[j] * later[j]
            x[b * last + k] = remainder * factors[b, k, k]
