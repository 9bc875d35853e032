"""How the solver compiles the functions that only other compiled functions call."""

from tdcr_kinetostatics._jit import Function, compiled


def inner(function: Function) -> Function:
    """No Python entry point and no reference counts: both are dear for tuples of arrays."""
    return compiled(function, no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)
