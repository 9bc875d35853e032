"""LDLᵀ of a symmetric matrix made of square blocks that overlap in one diagonal entry.

Only the upper triangle of each block is read. A single block is an ordinary dense matrix.
"""

from tdcr_kinetostatics._arrays import Floats
from tdcr_kinetostatics._jit import compiled


@compiled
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
                for j in range(i, width):
                    blocks[b, i, j] -= multiplier * blocks[b, k, j]
    return negative_pivots


@compiled
def solve(factors: Floats, x: Floats) -> None:
    """Replace the right-hand side x by the solution."""
    count, width, _ = factors.shape
    last = width - 1
    for b in range(count):
        first = b * last
        for k in range(last):
            scaled = x[first + k] * factors[b, k, k]
            for j in range(k + 1, width):
                x[first + j] -= factors[b, k, j] * scaled
    x[count * last] *= factors[count - 1, last, last]
    for b in range(count - 1, -1, -1):
        first = b * last
        for k in range(last - 1, -1, -1):
            remainder = x[first + k]
            for j in range(k + 1, width):
                remainder -= factors[b, k, j] * x[first + j]
            x[first + k] = remainder * factors[b, k, k]
