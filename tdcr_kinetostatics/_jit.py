"""The one way that this package compiles a function."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering lets sums vectorize. The flags that assume finite values stay off: NaN must be seen.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def compiled(function: Function, **options: Any) -> Function:
    """Compile on first call, without the GIL, and cache on disk wherever that is possible."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": _FAST_MATH, **options}
    try:
        # numba itself tries the package's folder, then the user's cache.
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**options)(function))
