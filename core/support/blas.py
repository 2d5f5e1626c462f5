"""The four routines of BLAS and LAPACK that take most of a run, called so that threads can share them.

scipy's wrappers keep the interpreter's lock while they work. It also publishes the routines' addresses, for Cython,
and a call to an address through ctypes lets the lock go. Each function here answers as scipy's of that name does.
"""

from __future__ import annotations

import ctypes
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import blas, cython_blas, cython_lapack, lapack

from .arrays import Floats

_WORTH_SHARING = 1e6  # multiplications; fewer take no longer than handing the lock over


def dgemm(a: Floats, b: Floats, trans_a: bool, trans_b: bool) -> Floats:
    (rows, inner), (other, columns) = a.T.shape if trans_a else a.shape, b.T.shape if trans_b else b.shape
    if rows * inner * columns < _WORTH_SHARING or inner != other:  # scipy refuses shapes that do not fit
        return blas.dgemm(1.0, a, b, trans_a=trans_a, trans_b=trans_b)
    product = np.empty((rows, columns), order="F")
    a, b = np.asfortranarray(a, float), np.asfortranarray(b, float)
    _call("dgemm", "NT"[trans_a], "NT"[trans_b], rows, columns, inner, 1.0, a, len(a), b, len(b), 0.0, product, rows)
    return product


def dtrmm(factor: float, lower: Floats, b: Floats, on_right: bool = False, transposed: bool = False) -> Floats:
    size = b.shape[on_right]
    if size * b.size < 2 * _WORTH_SHARING or lower.shape != (size, size):
        return blas.dtrmm(factor, lower, b, side=on_right, lower=True, trans_a=transposed)
    lower, product = np.asfortranarray(lower, float), np.array(b, float, order="F")
    _call("dtrmm", "LR"[on_right], "L", "NT"[transposed], "N", *b.shape, factor, lower, size, product, len(b))
    return product


def dpotrf(symmetric: Floats) -> tuple[Floats, int]:
    """The lower Cholesky factor, and whether that failed."""
    return _on_lower_triangle("dpotrf", symmetric)


def dlauum(lower: Floats) -> Floats:
    """The lower triangle of L' L."""
    return _on_lower_triangle("dlauum", lower)[0]


def _on_lower_triangle(name: str, square: Floats) -> tuple[Floats, int]:
    size = len(square)
    if size**3 < 6 * _WORTH_SHARING or square.shape != (size, size):
        return getattr(lapack, name)(square, lower=True)
    result, failed = np.array(square, float, order="F"), np.zeros(1, np.intc)
    _call(name, "L", size, result, size, failed)
    np.copyto(result.T, 0.0, where=np.tri(size, k=-1, dtype=bool))
    return result, int(failed[0])


def _call(name: str, *arguments: Any) -> None:
    _routine(name)(*map(_by_reference, arguments))


def _by_reference(argument: Any) -> Any:
    if isinstance(argument, np.ndarray):
        return ctypes.c_void_p(argument.ctypes.data)
    if isinstance(argument, str):
        return argument.encode()
    return ctypes.byref(ctypes.c_double(argument) if isinstance(argument, float) else ctypes.c_int(argument))


@cache
def _routine(name: str) -> Any:
    capsule = {**cython_blas.__pyx_capi__, **cython_lapack.__pyx_capi__}[name]
    label_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    return ctypes.CFUNCTYPE(None)(address_of(capsule, label_of(capsule)))
