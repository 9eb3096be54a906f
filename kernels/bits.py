"""Bit operations on 64-bit integers, and reads from buffers of 32-bit words."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .jit import Array, inlined


@intrinsic
def popcount(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.int64), generate


@intrinsic
def bit_length(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zeros = builder.ctlz(arguments[0], ir.Constant(ir.IntType(1), 0))
        return builder.sub(ir.Constant(ir.IntType(64), 64), zeros)

    return types.int64(types.int64), generate


@intrinsic
def wrapping_product(_: Any, a: Any, b: Any) -> Any:
    """The low 64 bits. With `*` and `+`, the compiler assumes that nothing reaches the sign bit."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.mul(*arguments)

    return types.int64(types.int64, types.int64), generate


@intrinsic
def word(_: Any, words: Any, index: Any) -> Any:
    """`words[index]` as a signed 64-bit integer, without Python's test for negative indices."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(words)(context, builder, arguments[0]).data
        return builder.zext(builder.load(builder.gep(data, [arguments[1]])), ir.IntType(64))

    return types.int64(words, types.int64), generate


@intrinsic
def bits_to_float(_: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(builder.trunc(arguments[0], ir.IntType(32)), ir.FloatType())

    return types.float32(types.int64), generate


@intrinsic
def float_to_bits(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.zext(builder.bitcast(arguments[0], ir.IntType(32)), ir.IntType(64))

    return types.int64(types.float32), generate


@inlined
def filled_bytes(mask: int) -> int:
    """The lowest bit of each byte that is not zero."""
    mask |= mask >> 4
    mask |= mask >> 2
    return (mask | mask >> 1) & 0x0101010101010101


@inlined
def real(words: Array, index: int) -> float:
    """`words[index]` as the float32 that it holds."""
    return bits_to_float(word(words, index))


@inlined
def read_bits(words: Array, first_word: int, bit: int, width: int) -> int:
    """A field of up to 32 bits, which may straddle two words."""
    at, shift = first_word + (bit >> 5), bit & 31
    field = word(words, at) >> shift
    if shift + width > 32:
        field |= word(words, at + 1) << (32 - shift)
    return field & ((1 << width) - 1)


@inlined
def write_bits(words: Array, first_word: int, bit: int, field: int) -> None:
    """Store a field of up to 31 bits in words that are zero there."""
    at, shifted = first_word + (bit >> 5), field << (bit & 31)
    words[at] |= shifted & 0xFFFFFFFF
    if shifted >> 32:
        words[at + 1] |= shifted >> 32


@inlined
def _spread(value: int) -> int:
    value = (value | value << 16) & 0x0000FF0000FF
    value = (value | value << 8) & 0x00F00F00F00F
    value = (value | value << 4) & 0x0C30C30C30C3
    return (value | value << 2) & 0x249249249249


@inlined
def morton(x: int, y: int, z: int) -> int:
    """Interleave three 16-bit coordinates, x lowest."""
    return _spread(x) | _spread(y) << 1 | _spread(z) << 2


@inlined
def morton_axis(code: int, axis: int) -> int:
    """One coordinate of a Morton code; bits above the 48th are ignored."""
    value = code >> axis & 0x249249249249
    value = (value | value >> 2) & 0x0C30C30C30C3
    value = (value | value >> 4) & 0x00F00F00F00F
    value = (value | value >> 8) & 0x0000FF0000FF
    return (value | value >> 16) & 0xFFFF
