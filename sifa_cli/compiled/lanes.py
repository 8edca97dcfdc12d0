"""A vector value for kernels: 16 float32 or 8 float64 numbers that move through one instruction.

Most segments hold too few loci for the loop vectoriser, which then falls back on scalar code. With
explicit vectors a kernel reads like arithmetic on one locus, and LLVM splits each vector into
whatever registers the processor has. Everything here is callable only inside a kernel.
"""

import ctypes
import math
import operator
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.extending import lower_builtin, models, register_model, type_callable

LOCI_AT_ONCE = 16
DOUBLES_AT_ONCE = 8
SAMPLES_AT_ONCE = 8  # float32 too, since most patients have no more
_VECTOR_BYTES = 64
_FUSABLE = ("contract",)  # a product and a sum may become one instruction

# Each definition takes numba's typing context first, which its callers do not pass.
intrinsic: Callable[[Any], Any] = extending.intrinsic


def padded(size: int, lanes: int) -> int:
    """`size` rounded up to whole vectors."""
    return -(-size // lanes) * lanes


def aligned_zeros(shape: tuple[int, ...], dtype: type) -> Any:
    """Starts on a cache line: a vector that straddles two is slow to store and read back."""
    memory = np.zeros(math.prod(shape) * np.dtype(dtype).itemsize + _VECTOR_BYTES, np.uint8)
    address = ctypes.addressof(ctypes.c_char.from_buffer(memory.data))  # `.ctypes` is slower
    return np.ndarray(shape, dtype, memory, -address % _VECTOR_BYTES)


class Lanes(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype = dtype
        self.count = count
        super().__init__(name=f"Lanes({dtype}, {count})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.count))


_SINGLES = Lanes(types.float32, LOCI_AT_ONCE)
_DOUBLES = Lanes(types.float64, DOUBLES_AT_ONCE)
_SAMPLES = Lanes(types.float32, SAMPLES_AT_ONCE)
_LANES_OF = {types.float32: _SINGLES, types.float64: _DOUBLES}


def _address(context: Any, builder: Any, signature: Any, args: Any, count: int) -> Any:
    """Of `count` numbers from array[index] on, where `args` starts with array and index."""
    array_type, index_type = signature.args[:2]
    axes = range(array_type.ndim)
    index = [args[1]] if array_type.ndim == 1 else [builder.extract_value(args[1], a) for a in axes]
    kinds = [index_type] if array_type.ndim == 1 else list(index_type)
    index = [context.cast(builder, i, k, types.intp) for i, k in zip(index, kinds, strict=True)]
    array = context.make_array(array_type)(context, builder, args[0])
    if array_type.layout == "C":  # counted in elements, so that LLVM knows the last step to be 1
        data, one = array.data, context.get_constant(types.intp, 1)
        shape = [builder.extract_value(array.shape, axis) for axis in axes]
        steps = [reduce(builder.mul, shape[axis + 1 :], one) for axis in axes]
    else:
        data = builder.bitcast(array.data, ir.IntType(8).as_pointer())
        steps = [builder.extract_value(array.strides, axis) for axis in axes]
    first = builder.gep(data, [reduce(builder.add, map(builder.mul, index, steps))])
    vector = ir.VectorType(context.get_value_type(array_type.dtype), count)
    return builder.bitcast(first, vector.as_pointer())


def _spread(context: Any, builder: Any, value: Any, kind: Any, lanes: Lanes) -> Any:
    if kind == lanes:
        return value
    blank = ir.Constant(context.get_value_type(lanes), None)
    number = context.cast(builder, value, kind, lanes.dtype)
    first = builder.insert_element(blank, number, ir.IntType(32)(0))
    zeros = ir.Constant(ir.VectorType(ir.IntType(32), lanes.count), None)
    return builder.shuffle_vector(first, blank, zeros)


def _constant(vector: Any, value: float) -> Any:
    return ir.Constant(vector, [vector.element(value)] * vector.count)


def _polynomial(builder: Any, x: Any, coefficients: Sequence[float]) -> Any:
    total = _constant(x.type, coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        product = builder.fmul(total, x, flags=_FUSABLE)
        total = builder.fadd(product, _constant(x.type, coefficient), flags=_FUSABLE)
    return total


def _loading(lanes: Lanes, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args, lanes.count), align=4)

    return lanes(array, index), generate


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The vector that starts at array[index]. The array must be padded to hold all of it."""
    return _loading(_LANES_OF[array.dtype], array, index)


@intrinsic
def load_samples(_: Any, array: Any, index: Any) -> Any:
    """As `load`, of SAMPLES_AT_ONCE float32 numbers."""
    return _loading(_SAMPLES, array, index)


@intrinsic
def load_spread(_: Any, array: Any, index: Any) -> Any:
    """array[index] in every lane."""
    lanes = _LANES_OF[array.dtype]

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        one = builder.load(_address(context, builder, signature, args, 1), align=4)
        number = builder.extract_element(one, ir.IntType(32)(0))
        return _spread(context, builder, number, array.dtype, lanes)

    return lanes(array, index), generate


@intrinsic
def load_as_doubles(_: Any, array: Any, index: Any) -> Any:
    """Eight float32 numbers from array[index] on, widened."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args, DOUBLES_AT_ONCE)
        return builder.fpext(builder.load(address, align=4), context.get_value_type(_DOUBLES))

    return _DOUBLES(array, index), generate


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args, value.count), align=4)
        return context.get_dummy_value()

    return types.void(array, index, Lanes(array.dtype, value.count)), generate


@intrinsic
def store_as_singles(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Store eight float64 numbers in a float32 array."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        narrow = builder.fptrunc(args[2], ir.VectorType(ir.FloatType(), DOUBLES_AT_ONCE))
        builder.store(narrow, _address(context, builder, signature, args, DOUBLES_AT_ONCE), align=4)
        return context.get_dummy_value()

    return types.void(array, index, _DOUBLES), generate


def _spreading(lanes: Lanes, number: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return _spread(context, builder, args[0], number, lanes)

    return lanes(number), generate


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """`number` in every lane."""
    return _spreading(_LANES_OF[number], number)


@intrinsic
def spread_samples(_: Any, number: Any) -> Any:
    """As `spread`, over SAMPLES_AT_ONCE float32 lanes."""
    return _spreading(_SAMPLES, number)


@intrinsic
def add_up(_: Any, vector: Any, count: Any) -> Any:
    """The sum of the first `count` lanes, in float64."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        lanes = Lanes(types.int32, vector.count)
        numbers = ir.Constant(context.get_value_type(lanes), list(range(vector.count)))
        wanted = builder.icmp_signed("<", numbers, _spread(context, builder, args[1], count, lanes))
        values = builder.select(wanted, args[0], _constant(args[0].type, 0.0))
        values = builder.fpext(values, ir.VectorType(ir.DoubleType(), vector.count))
        return _folded(builder, values, builder.fadd)

    return types.float64(vector, count), generate


@intrinsic
def largest(_: Any, vector: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return _folded(builder, args[0], partial(_larger, builder))

    return vector.dtype(vector), generate


@intrinsic
def any_positive(_: Any, vector: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, args: Any) -> Any:
        signs = builder.fcmp_ordered(">", args[0], _constant(args[0].type, 0.0))
        bits = ir.IntType(vector.count)
        return builder.icmp_unsigned("!=", builder.bitcast(signs, bits), bits(0))

    return types.boolean(vector), generate


@intrinsic
def first_equal(_: Any, vector: Any, number: Any) -> Any:
    """The first lane that holds `number`, or the number of lanes if none does."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        same = builder.fcmp_ordered(
            "==", args[0], _spread(context, builder, args[1], number, vector)
        )
        first = builder.cttz(builder.bitcast(same, ir.IntType(vector.count)), ir.IntType(1)(0))
        return builder.zext(first, ir.IntType(64))

    return types.int64(vector, number), generate


@intrinsic
def one_in(_: Any, lane: Any) -> Any:
    """Eight float64 numbers, of which that one is 1 and the others 0."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        doubles = context.get_value_type(_DOUBLES)
        numbers = ir.Constant(doubles, [float(one) for one in range(DOUBLES_AT_ONCE)])
        wanted = _spread(context, builder, args[0], lane, _DOUBLES)
        return builder.uitofp(builder.fcmp_ordered("==", numbers, wanted), doubles)

    return _DOUBLES(lane), generate


def _folded(builder: Any, values: Any, combine: Callable[[Any, Any], Any]) -> Any:
    while (half := values.type.count // 2) > 0:
        places = ir.VectorType(ir.IntType(32), half)
        low = builder.shuffle_vector(values, values, places(list(range(half))))
        high = builder.shuffle_vector(values, values, places(list(range(half, 2 * half))))
        values = combine(low, high)
    return builder.extract_element(values, ir.IntType(32)(0))


def _lanewise(combine: Callable[[Any, Any, Any], Any]) -> Any:
    """An operation on a vector and either another vector or one number."""

    @intrinsic
    def operation(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
            return combine(builder, args[0], _spread(context, builder, args[1], right, left))

        return left(left, right), generate

    return operation


def _larger(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


def _smaller(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), left, right)


def _one_if_less(builder: Any, left: Any, right: Any) -> Any:
    less = builder.fcmp_ordered("<", left, right)
    return builder.select(less, _constant(left.type, 1.0), _constant(left.type, 0.0))


def _zero_below(builder: Any, values: Any, least: Any) -> Any:
    is_below = builder.fcmp_ordered("<", values, least)
    return builder.select(is_below, _constant(values.type, 0.0), values)


def _define(symbol: Callable[..., Any], combine: Callable[[Any, Any, Any], Any]) -> None:
    """Not with `overload`, which compiles a function for each pair of types."""

    @type_callable(symbol)
    def _(_: Any) -> Any:
        return lambda left, right: left if isinstance(left, Lanes) else None

    @lower_builtin(symbol, Lanes, types.Any)
    def _(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left, right = signature.args
        return combine(builder, args[0], _spread(context, builder, args[1], right, left))


maximum = _lanewise(_larger)
minimum = _lanewise(_smaller)
one_if_less = _lanewise(_one_if_less)
zero_below = _lanewise(_zero_below)
_define(operator.add, partial(ir.IRBuilder.fadd, flags=_FUSABLE))
_define(operator.sub, partial(ir.IRBuilder.fsub, flags=_FUSABLE))
_define(operator.mul, partial(ir.IRBuilder.fmul, flags=_FUSABLE))
_define(operator.truediv, ir.IRBuilder.fdiv)


# 2 to the power x, for x from -1/2 to 1/2.
_POWER_OF_TWO: Any = (
    np.polynomial.Chebyshev.interpolate(np.exp2, 5, [-0.5, 0.5])
    .convert(kind=np.polynomial.Polynomial)
    .coef.tolist()
)


@intrinsic
def exp(_: Any, vector: Any) -> Any:
    """Of float32 lanes at or below zero, to a few parts in a million; never less than exp(-80)."""

    def generate(_: Any, builder: Any, __: Any, args: Any) -> Any:
        floats = args[0].type
        integers = ir.VectorType(ir.IntType(32), floats.count)
        x = _larger(builder, args[0], _constant(floats, -80.0))
        octaves = builder.fmul(x, _constant(floats, 1 / math.log(2)))
        whole = builder.fptosi(builder.fsub(octaves, _constant(floats, 0.5)), integers)
        rest = builder.fsub(octaves, builder.sitofp(whole, floats))
        bits = builder.bitcast(_polynomial(builder, rest, _POWER_OF_TWO), integers)
        scaled = builder.add(bits, builder.shl(whole, _constant(integers, 23)))
        return builder.bitcast(scaled, floats)

    return vector(vector), generate


@intrinsic
def log(_: Any, vector: Any) -> Any:
    """Of positive lanes, to nearly the precision of their type."""
    width = vector.dtype.bitwidth
    mantissa_bits, n_terms = (23, 4) if width == 32 else (52, 9)
    root_half = int(np.array(math.sqrt(0.5), f"float{width}").view(f"int{width}"))

    def generate(_: Any, builder: Any, __: Any, args: Any) -> Any:
        floats = args[0].type
        integers = ir.VectorType(ir.IntType(width), floats.count)
        shift, one = _constant(integers, mantissa_bits), _constant(floats, 1.0)
        bits = builder.bitcast(args[0], integers)
        octaves = builder.ashr(builder.sub(bits, _constant(integers, root_half)), shift)
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(octaves, shift)), floats)
        # log m = 2 artanh((m - 1) / (m + 1)), whose series is short for m near 1.
        ratio = builder.fdiv(builder.fsub(mantissa, one), builder.fadd(mantissa, one))
        series = [2 / (2 * n + 1) for n in range(n_terms)]
        near = builder.fmul(ratio, _polynomial(builder, builder.fmul(ratio, ratio), series))
        narrow = builder.trunc(octaves, ir.VectorType(ir.IntType(32), floats.count))
        far = builder.fmul(builder.sitofp(narrow, floats), _constant(floats, math.log(2)))
        return builder.fadd(near, far)

    return vector(vector), generate
