"""Small arrays of zeros on the stack of compiled code. In Python they are NumPy's.

Such an array lasts until its function returns, so it must not be returned, nor made in a long
loop. It costs next to nothing to compile or to make, where ``np.zeros`` costs much of both.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import extending, types
from numba.core import cgutils

from scipy_ext._lib.types import FloatArray, IntArray

_ITEM_BYTES = 8


def local_array(*shape: int) -> FloatArray:
    return np.zeros(shape)


def local_integers(*shape: int) -> IntArray:
    return np.zeros(shape, np.int64)


def _define(function: Callable[..., Any], item: Any) -> None:
    """Have Numba write the allocation into the caller, whose stack frame must hold it."""

    def result_type(context: Any) -> Callable[..., Any]:
        def of_shape(first: Any, second: Any = None, third: Any = None) -> Any:
            return types.Array(item, 1 + (second is not None) + (third is not None), "C")

        return of_shape

    def allocate(context: Any, builder: Any, signature: Any, lengths: Any) -> Any:
        strides = [context.get_constant(types.intp, _ITEM_BYTES)]
        for length in reversed(lengths):
            strides.insert(0, builder.mul(strides[0], length))
        count = functools.reduce(builder.mul, lengths)
        data = builder.alloca(context.get_value_type(item), count)
        cgutils.memset(builder, data, strides[0], 0)
        array = context.make_array(signature.return_type)(context, builder)
        context.populate_array(
            array,
            data=data,
            shape=list(lengths),
            strides=strides[1:],
            itemsize=strides[-1],
            meminfo=None,
        )
        return array._getvalue()

    extending.type_callable(function)(result_type)
    extending.lower_builtin(function, types.VarArg(types.Integer))(allocate)


_define(local_array, types.float64)
_define(local_integers, types.int64)
