"""Calling Embree 4 from a kernel.

A function's address is an argument and never a constant, so that compiled kernels can be cached.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

# The words of a handle. From FIRSTS on, it has each geometry's first triangle.
SCENE, INTERSECT, OCCLUDED, FIRST_COPY, FIRSTS = range(5)
NO_ID = 0xFFFFFFFF

# The 32-bit fields of an RTCRayHit. How many instance IDs end it depends on Embree's build.
_ORIGIN, _DIRECTION, _FAR, _MASK = 0, 4, 8, 9
_U, _V, _PRIMITIVE, _GEOMETRY, _INSTANCE, _FIELDS = 15, 16, 17, 18, 19, 48
_FLOAT, _WORD, _POINTER = ir.FloatType(), ir.IntType(32), ir.IntType(8).as_pointer()
_VECTOR = types.UniTuple(types.float64, 3)
_ARGUMENTS = types.int64, types.int64, _VECTOR, _VECTOR, types.float64, types.int64


class _Ray:
    """One ray on the stack, after the call that traces it."""

    def __init__(self, builder: Any, arguments: Any) -> None:
        function, scene, origin, direction, reach, mask = arguments
        self._builder = builder
        self._fields = cgutils.alloca_once(builder, ir.ArrayType(_WORD, _FIELDS))
        self._fields.align = 16
        for field in range(_INSTANCE + 1):
            builder.store(_WORD(NO_ID if field >= _GEOMETRY else 0), self._at(field, _WORD))
        reals = {_FAR: reach}
        for axis in range(3):
            reals[_ORIGIN + axis] = builder.extract_value(origin, axis)
            reals[_DIRECTION + axis] = builder.extract_value(direction, axis)
        for field, value in reals.items():
            builder.store(builder.fptrunc(value, _FLOAT), self._at(field, _FLOAT))
        builder.store(builder.trunc(mask, _WORD), self._at(_MASK, _WORD))
        kind = ir.FunctionType(ir.VoidType(), [_POINTER] * 3).as_pointer()
        pointers = builder.inttoptr(scene, _POINTER), builder.bitcast(self._fields, _POINTER)
        builder.call(builder.inttoptr(function, kind), (*pointers, _POINTER(None)))

    def _at(self, field: int, kind: Any) -> Any:
        address = self._builder.gep(self._fields, (_WORD(0), _WORD(field)))
        return self._builder.bitcast(address, kind.as_pointer())

    def real(self, field: int) -> Any:
        return self._builder.fpext(self._builder.load(self._at(field, _FLOAT)), ir.DoubleType())

    def number(self, field: int) -> Any:
        return self._builder.zext(self._builder.load(self._at(field, _WORD)), ir.IntType(64))


@intrinsic
def intersect(
    _: Any, function: Any, scene: Any, origin: Any, direction: Any, reach: Any, mask: Any
) -> Any:
    """The distance, u, v, primitive, geometry and instance of rtcIntersect1."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        ray = _Ray(builder, arguments)
        found = *map(ray.real, (_FAR, _U, _V)), *map(ray.number, (_PRIMITIVE, _GEOMETRY, _INSTANCE))
        return context.make_tuple(builder, signature.return_type, found)

    return types.Tuple([types.float64] * 3 + [types.int64] * 3)(*_ARGUMENTS), generate


@intrinsic
def occluded(
    _: Any, function: Any, scene: Any, origin: Any, direction: Any, reach: Any, mask: Any
) -> Any:
    """Whether rtcOccluded1 finds anything."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fcmp_ordered("<", _Ray(builder, arguments).real(_FAR), ir.DoubleType()(0))

    return types.boolean(*_ARGUMENTS), generate
