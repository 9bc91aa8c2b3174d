"""Tables that outlive a call of a user's compiled code, which cannot reach Python's caches.

The machine code itself holds a directory of their addresses, which is all zeros when it is
loaded. So no address is compiled in, and the user's ``cache=True`` works. A table is complete
before one atomic write enters it, and it is never removed, so threads need no lock.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from scipy_ext._lib.intrinsics import to_bits
from scipy_ext._lib.jit import compiled, inline
from scipy_ext._lib.tables import TERMS, new_table

# This bounds the memory of code whose parameter changes with every call.
_SLOT_BITS = 7
_SLOTS = 2**_SLOT_BITS
# Such code finds the directory full, and should learn so in a small part of a call's time.
_MOST_PROBES = 16
# 2**64 over the golden ratio, which spreads the few bits in which round numbers differ.
_SCRAMBLER = np.uint64(0x9E3779B97F4A7C15)
_INT, _WORD = types.int64, ir.IntType(64)
_TABLE = types.Array(types.float64, 2, "C")
intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic


@intrinsic
def new_directory(typing: Any) -> Any:
    """The address of a directory that belongs to this place in the code."""

    def emit(context: Any, ops: Any, signature: Any, args: Any) -> Any:
        kind = ir.ArrayType(_WORD, _SLOTS)
        slots = ir.GlobalVariable(ops.module, kind, ops.module.get_unique_name("tables"))
        slots.linkage, slots.initializer, slots.align = "internal", kind(None), 8
        return ops.ptrtoint(slots, _WORD)

    return _INT(), emit


def _slot(ops: Any, directory: Any, slot: Any) -> Any:
    return ops.gep(ops.inttoptr(directory, _WORD.as_pointer()), [slot])


@intrinsic
def _entry(typing: Any, directory: Any, slot: Any) -> Any:
    """The address of the table in a slot, or 0."""

    def emit(context: Any, ops: Any, signature: Any, args: Any) -> Any:
        return ops.load_atomic(_slot(ops, *args), "acquire", 8)

    return _INT(_INT, _INT), emit


@intrinsic
def _enter(typing: Any, directory: Any, slot: Any, table: Any) -> Any:
    """Keep `table` for good in a slot, unless another thread has just filled that."""

    def emit(context: Any, ops: Any, signature: Any, args: Any) -> Any:
        address = ops.ptrtoint(context.make_array(_TABLE)(context, ops, args[2]).data, _WORD)
        outcome = ops.cmpxchg(_slot(ops, *args[:2]), _WORD(0), address, "acq_rel", "acquire")
        with ops.if_then(ops.extract_value(outcome, 1)):
            context.nrt.incref(ops, _TABLE, args[2])
        return context.get_dummy_value()

    return types.none(_INT, _INT, _TABLE), emit


@intrinsic
def table_at(typing: Any, address: Any, rows: Any) -> Any:
    """The table at an address. That at 0 has no rows."""

    def emit(context: Any, ops: Any, signature: Any, args: Any) -> Any:
        table = context.make_array(_TABLE)(context, ops)
        count = ops.select(cgutils.is_null(ops, args[0]), _WORD(0), args[1])
        context.populate_array(
            table,
            data=ops.inttoptr(args[0], table.data.type),
            shape=[count, _WORD(TERMS)],
            strides=[_WORD(8 * TERMS), _WORD(8)],
            itemsize=_WORD(8),
            meminfo=None,
        )
        return table._getvalue()

    return _TABLE(_INT, _INT), emit


@inline
def _belongs_to(parameter: float, address: int, rows: int) -> bool:
    """A row beyond the table's own holds its parameter."""
    return address != 0 and to_bits(table_at(address, rows + 1)[rows, 0]) == to_bits(parameter)


@inline
def find_table(directory: int, parameter: float, rows: int) -> int:
    """The address of the table for `parameter`, or 0 if there is no room for it."""
    slot = np.int64((np.uint64(to_bits(parameter)) * _SCRAMBLER) >> np.uint64(64 - _SLOT_BITS))
    address = _entry(directory, slot)
    if _belongs_to(parameter, address, rows):
        return address
    return _probe(directory, slot, parameter, rows)


@compiled
def _probe(directory: int, first: np.int64, parameter: float, rows: int) -> int:
    for step in range(_MOST_PROBES):
        slot = (first + step) % _SLOTS
        if not _entry(directory, slot):
            table = new_table(rows + 1)
            table[rows, 0] = parameter
            _enter(directory, slot, table)
        address = _entry(directory, slot)
        if _belongs_to(parameter, address, rows):
            return address
    return 0
