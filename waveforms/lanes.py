"""Eight numbers that a kernel works on as one, with the processor's vector instructions.

The compiler vectorises simple loops by itself, but not a trellis. There each *lane* holds one burst or one
survivor, and the code reads as it would for a single one. Lanes are float32 or complex64. They take the
arithmetic operators, with each other and with numbers. A comparison gives a mask, which takes `& | ^ ~`.

A kernel's work space is best one record of arrays, whose strides the compiler then knows.

Outside a kernel, lanes are NumPy arrays, and the functions here say in NumPy what they do. The rest of
the file gives each its form in LLVM, which picks the instructions that the processor has.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, make_attribute_wrapper, models, register_model, type_callable

LANES = 8
Lanes: TypeAlias = Any
NUMBERS = np.arange(LANES, dtype=np.float32)  # of the lanes, to `load`


def _run(array: np.ndarray, index: tuple[int, ...]) -> np.ndarray:
    *row, first = *index, *[0] * (array.ndim - len(index))
    return array[tuple(row)][first:]


def load(array: np.ndarray, *index: int) -> Lanes:
    """The values from `array[index]` on, along a contiguous last axis. Missing indices are 0."""
    return _run(array, index)[:LANES].copy()


def store(values: Lanes, array: np.ndarray, *index: int) -> None:
    """The reverse of `load`."""
    _run(array, index)[:LANES] = values


def load_planar(array: np.ndarray, *index: int) -> Lanes:
    """Complex lanes from floats: all the real parts, then the imaginary ones. That saves sorting them out."""
    return join(*_run(array, index)[: 2 * LANES].reshape(2, LANES))


def store_planar(values: Lanes, array: np.ndarray, *index: int) -> None:
    """The reverse of `load_planar`."""
    _run(array, index)[: 2 * LANES] = *values.real, *values.imag


def gather(places: Lanes, array: np.ndarray, *index: int) -> Lanes:
    """The values that lie `places` after `array[index]`. Places are loaded from an array of int32."""
    return _run(array, index)[places]


def spread(number: Any) -> Lanes:
    """The same number in every lane."""
    return np.full(LANES, number, np.complex64 if np.iscomplexobj(number) else np.float32)


def where(mask: Lanes, chosen: Lanes, otherwise: Lanes) -> Lanes:
    """Lane by lane."""
    return np.where(mask, spread(chosen), spread(otherwise))


def join(real: Lanes, imag: Lanes) -> Lanes:
    """Complex lanes."""
    return spread(real + 1j * imag)


def conjugate(values: Lanes) -> Lanes:
    """Of complex lanes."""
    return np.conj(values)


def rint(values: Lanes) -> Lanes:
    """The nearest whole numbers."""
    return np.rint(values)


def sqrt(values: Lanes) -> Lanes:
    """Of real lanes."""
    return np.sqrt(values)


def total(values: Lanes) -> Any:
    """The sum over the lanes."""
    return values.sum()


class _Vector(types.Type):
    def __init__(self, name: str, element: ir.Type) -> None:
        self.in_llvm = ir.VectorType(element, LANES)
        super().__init__(name)


class _ComplexVector(types.Type):
    pass


_INT = ir.IntType(32)
_REAL, _COMPLEX = _Vector("real lanes", ir.FloatType()), _ComplexVector("complex lanes")
_MASK, _PLACES = _Vector("mask", ir.IntType(1)), _Vector("places", _INT)
_LOADED = {types.float32: _REAL, types.complex64: _COMPLEX, types.int32: _PLACES}


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, kind.in_llvm)


@register_model(_ComplexVector)
class _ComplexVectorModel(models.StructModel):
    def __init__(self, manager: Any, kind: _ComplexVector) -> None:
        super().__init__(manager, kind, [("real", _REAL), ("imag", _REAL)])


make_attribute_wrapper(_ComplexVector, "real", "real")
make_attribute_wrapper(_ComplexVector, "imag", "imag")


def _common(*kinds: types.Type) -> types.Type:
    """What arithmetic on lanes and numbers gives."""
    return _COMPLEX if any(each is _COMPLEX or each in types.complex_domain for each in kinds) else _REAL


class _Emitter:
    """Writes one operation. Its arguments are lists of vectors: one if they are real, and two if complex."""

    def __init__(self, context: Any, builder: ir.IRBuilder) -> None:
        self.context, self.builder = context, builder

    def parts(self, kind: types.Type, value: Any) -> Any:
        if isinstance(kind, _Vector):
            return [value]
        if kind is _COMPLEX:
            return cgutils.unpack_tuple(self.builder, value, 2)
        numbers = [value]
        if kind in types.complex_domain:
            kind, numbers = kind.underlying_float, cgutils.unpack_tuple(self.builder, value, 2)
        singles = (self.context.cast(self.builder, each, kind, types.float32) for each in numbers)
        firsts = (self.builder.insert_element(_REAL.in_llvm(None), each, _INT(0)) for each in singles)
        return [self.shuffle(each, each, [0] * LANES) for each in firsts]

    def address(self, kinds: Any, values: Any) -> Any:
        """Of the first float, from an array and its indices."""
        array = self.context.make_array(kinds[0])(self.context, self.builder, values[0])
        pairs = zip(values[1:], kinds[1:], strict=True)
        index = [self.context.cast(self.builder, value, kind, types.intp) for value, kind in pairs]
        index += [cgutils.intp_t(0)] * (kinds[0].ndim - len(index))
        pointer = cgutils.get_item_pointer(self.context, self.builder, kinds[0], array, index)
        element = _INT if kinds[0].dtype == types.int32 else ir.FloatType()
        return self.builder.bitcast(pointer, element.as_pointer())

    def shuffle(self, first: Any, second: Any, order: Any) -> Any:
        return self.builder.shuffle_vector(first, second, ir.VectorType(_INT, len(order))(list(order)))

    def load(self, kinds: Any, values: Any, planar: bool = False) -> Any:
        first, count = self.address(kinds, values), 2 if planar or kinds[0].dtype == types.complex64 else 1
        whole = ir.VectorType(first.type.pointee, count * LANES)
        loaded = self.builder.load(self.builder.bitcast(first, whole.as_pointer()), align=4)
        places = _places(count, planar).tolist()
        return [self.shuffle(loaded, loaded, own) for own in places]

    def store(self, kinds: Any, values: Any, planar: bool = False) -> None:
        parts = self.parts(kinds[0], values[0])
        if planar or kinds[1].dtype == types.complex64:
            real, imag = _both(parts)
            parts = [self.shuffle(real, imag, np.argsort(_places(2, planar), axis=None).tolist())]
        pointer = self.builder.bitcast(self.address(kinds[1:], values[1:]), parts[0].type.as_pointer())
        self.builder.store(parts[0], pointer, align=4)

    def gather(self, kinds: Any, values: Any) -> Any:
        first, found = self.address(kinds[1:], values[1:]), _REAL.in_llvm(None)
        for lane in map(_INT, range(LANES)):
            pointer = self.builder.gep(first, [self.builder.extract_element(values[0], lane)])
            found = self.builder.insert_element(found, self.builder.load(pointer), lane)
        return [found]

    def each_part(self, instruction: str, a: Any, b: Any) -> Any:
        pairs = zip(a, b, strict=True) if len(a) == len(b) else zip(_both(a), _both(b), strict=True)
        return [getattr(self.builder, instruction)(*pair) for pair in pairs]

    def multiply(self, a: Any, b: Any) -> Any:
        times = self.builder.fmul
        if len(a) + len(b) < 4:
            return [times(x, y) for x in a for y in b]
        real = self.builder.fsub(times(a[0], b[0]), times(a[1], b[1]))
        return [real, self.builder.fadd(times(a[0], b[1]), times(a[1], b[0]))]

    def where(self, mask: Any, a: Any, b: Any) -> Any:
        pairs = zip(a, b, strict=True) if len(a) == len(b) else zip(_both(a), _both(b), strict=True)
        return [self.builder.select(mask[0], *pair) for pair in pairs]

    def call(self, name: str, a: Any) -> Any:
        signature = ir.FunctionType(_REAL.in_llvm, [_REAL.in_llvm])
        function = cgutils.get_or_insert_function(self.builder.module, signature, f"llvm.{name}.v{LANES}f32")
        return [self.builder.call(function, a)]

    def total(self, a: Any) -> Any:
        for half in (4, 2, 1):
            halves = [[self.shuffle(x, x, range(k, k + half)) for k in (0, half)] for x in a]
            a = [self.builder.fadd(*pair) for pair in halves]
        return [self.builder.extract_element(x, _INT(0)) for x in a]


def _places(parts: int, planar: bool) -> np.ndarray:
    """[part, lane]: where each float lies in memory."""
    places = np.arange(parts * LANES)
    return places.reshape(parts, LANES) if planar else places.reshape(LANES, parts).T


def _both(parts: list[Any]) -> list[Any]:
    """A real value's imaginary part is zero."""
    return [*parts, _REAL.in_llvm(None)][:2]


def _define(function: Any, result: Callable[..., Any], emit: Callable[..., Any], *forms: Any) -> None:
    """`result` gives the type from those of the arguments, and `forms` say which arguments are ours."""

    def typer(a: Any, b: Any = None, c: Any = None, d: Any = None, e: Any = None, f: Any = None) -> Any:
        kinds = [each for each in (a, b, c, d, e, f) if each is not None]
        ours = not forms or any(isinstance(each, _Vector | _ComplexVector) for each in kinds)
        return result(*kinds) if ours else None

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
        emitter = _Emitter(context, builder)
        if any(isinstance(each, types.Array) for each in signature.args):
            parts = emit(emitter, signature.args, values)
        else:
            parts = emit(emitter, *map(emitter.parts, signature.args, values))
        if parts is None:
            return context.get_dummy_value()
        return parts[0] if len(parts) == 1 else cgutils.make_anonymous_struct(builder, parts)

    type_callable(function)(lambda context: typer)
    for form in forms or [[types.VarArg(types.Any)]]:
        lower_builtin(function, *form)(lower)


_define(load, lambda array, *_: _LOADED[array.dtype], _Emitter.load)
_define(store, lambda *_: types.none, _Emitter.store)
_define(load_planar, lambda *_: _COMPLEX, partial(_Emitter.load, planar=True))
_define(store_planar, lambda *_: types.none, partial(_Emitter.store, planar=True))
_define(gather, lambda *_: _REAL, _Emitter.gather)
_define(spread, _common, lambda _, a: a)
_define(where, _common, _Emitter.where)
_define(join, lambda *_: _COMPLEX, lambda _, a, b: a + b)
_define(conjugate, _common, lambda e, a: [a[0], e.builder.fneg(a[1])])
_define(rint, _common, lambda e, a: e.call("rint", a))
_define(sqrt, _common, lambda e, a: e.call("sqrt", a))
_define(total, lambda a: types.complex64 if a is _COMPLEX else types.float32, _Emitter.total)
_define(abs, _common, lambda e, a: e.call("fabs", a), [_REAL])
_define(operator.neg, _common, lambda e, a: list(map(e.builder.fneg, a)), [_REAL], [_COMPLEX])
_define(operator.invert, lambda _: _MASK, lambda e, a: [e.builder.not_(a[0])], [_MASK])

_OURS = (_Vector, _ComplexVector)
_PAIRS = [(a, b) for a in (*_OURS, types.Number) for b in (*_OURS, types.Number) if a in _OURS or b in _OURS]
for _name, _emit in {
    "add": lambda e, a, b: e.each_part("fadd", a, b),
    "sub": lambda e, a, b: e.each_part("fsub", a, b),
    "mul": _Emitter.multiply,
    "truediv": lambda e, a, b: [e.builder.fdiv(x, *b) for x in a],
}.items():
    for _operator in (_name, "i" + _name):
        _define(getattr(operator, _operator), _common, _emit, *_PAIRS)
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _emit = partial(lambda e, a, b, sign: [e.builder.fcmp_ordered(sign, *a, *b)], sign=_sign)
    _define(getattr(operator, _name), lambda *_: _MASK, _emit, *_PAIRS)
for _name in ("and_", "or_", "xor"):
    _emit = partial(lambda e, a, b, name: e.each_part(name, a, b), name=_name)
    _define(getattr(operator, _name), lambda *_: _MASK, _emit, [_MASK, _MASK])
