"""Letting numba use the shared formulas.

A loop is vectorised only if every formula in it is inlined, so time the engine after any change.
"""

from __future__ import annotations

import inspect
import math
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, overload, register_jitable

from .. import disc, kernels, moments, polynomials, pulls, verdicts, weights

# On in numba before 0.58. It packs each formula's values in pairs, and so stops the loops over
# nodes from being vectorised, which costs a factor of three.
numba.config.SLP_VECTORIZE = 0

_SHARED = (kernels, moments, polynomials, verdicts, weights, pulls, disc)
# Not "nnan" or "ninf": holes are NaN.
OPTIONS: dict[str, Any] = {"fastmath": {"contract", "arcp", "nsz"}, "error_model": "numpy"}
inline = register_jitable(forceinline=True, no_cfunc_wrapper=True, _nrt=False, **OPTIONS)

_BITS_OF_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))

FourValues = tuple[Any, Any, Any, Any]


@overload(kernels.choose, jit_options={"forceinline": True, "no_cfunc_wrapper": True})
def _choose(condition, if_true, if_false):  # type: ignore[no-untyped-def]  # numba compares these
    return lambda condition, if_true, if_false: if_true if condition else if_false


def _loop_hints(module: ir.Module) -> ir.MDValue:
    once = ir.IntType(32)(1)
    hints = [["llvm.loop.unroll.disable"], ["llvm.loop.interleave.count", once]]
    operands = [module.add_metadata(hint) for hint in hints]
    node = ir.MDValue(module, operands, name=str(len(module.metadata)))
    node.operands = (node, *operands)  # LLVM knows a loop's hints by their naming themselves
    return node


@intrinsic
def rolled(typing_context, count):  # type: ignore[no-untyped-def]
    """`count`, for a loop that must not be unrolled; nor will any later one in its function be.

    LLVM unrolls a short loop in place of vectorising it, which runs and compiles far more slowly.
    numba has no way to say so, so the hint is put on each branch that it writes, and the count
    is hidden behind an empty instruction.
    """

    def generate(context, builder, signature, arguments):  # type: ignore[no-untyped-def]
        def hinted_branch(target: ir.Block) -> ir.Instruction:
            branch = type(builder).branch(builder, target)
            branch.set_metadata("llvm.loop", hints)
            return branch

        hints = _loop_hints(builder.module)
        builder.branch = hinted_branch
        whole = arguments[0].type
        return builder.asm(ir.FunctionType(whole, [whole]), "", "=r,0", arguments, False)

    return numba.int64(numba.int64), generate


@overload(kernels.logarithm, jit_options={"forceinline": True, "no_cfunc_wrapper": True, **OPTIONS})
def _logarithm(value):  # type: ignore[no-untyped-def]
    def vectorised(value):  # type: ignore[no-untyped-def]
        """The C library's can't be. This takes out a power of 2, and leaves a short series."""
        bits = np.float64(value).view(np.int64)
        twos = (bits - _BITS_OF_ROOT_HALF) >> 52
        rest = np.int64(bits - (twos << 52)).view(np.float64)
        ratio = (rest - 1) / (rest + 1)
        return twos * math.log(2) + 2 * ratio * kernels.atanh_over(ratio * ratio)

    return vectorised


def _inline_shared_formulas() -> None:
    for module in _SHARED:
        for function in vars(module).values():
            is_own = inspect.isfunction(function) and function.__module__ == module.__name__
            if is_own and function not in (kernels.choose, kernels.logarithm):
                inline(function)


_inline_shared_formulas()


@inline
def at(index: int) -> Any:
    """An index that isn't negative. Testing for that can stop a loop from being vectorised."""
    return np.uint64(index)


@inline
def store_four(target: Any, first: int, step: int, values: FourValues) -> None:
    target[at(first)] = values[0]
    target[at(first + step)] = values[1]
    target[at(first + 2 * step)] = values[2]
    target[at(first + 3 * step)] = values[3]


@inline
def load_four(source: Any, first: int, step: int) -> FourValues:
    return (
        source[at(first)],
        source[at(first + step)],
        source[at(first + 2 * step)],
        source[at(first + 3 * step)],
    )
