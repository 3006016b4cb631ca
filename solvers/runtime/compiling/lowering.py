"""Teaching Numba the packed arrays and records of `calling`.

Its own arrays and tuples travel as seven words an array. Bare addresses compile and run faster.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

from linepack.data.arrays import Array
from linepack.solvers.runtime.compiling.calling import Record, Whole, layout_of

_WORD = ir.IntType(64)
_WORDS_PER_VALUE = 3


class _Span(types.Type):
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"Span({item})")


class _Record(types.Type):
    def __init__(self, record: type[Record]) -> None:
        self.fields = {name: _numba_type(kind) for name, kind in layout_of(record).items()}
        super().__init__(f"Record({record.__name__})")


def _numba_type(kind: object) -> Any:
    if isinstance(kind, type) and issubclass(kind, Record):
        return _Record(kind)
    plain: dict[object, Any] = {
        float: types.float64,
        int: types.int64,
        Array: _Span(types.float64),
        Whole: _Span(types.int64),
    }
    return plain[kind]


@register_model(_Span)
class _SpanModel(models.StructModel):
    def __init__(self, manager: Any, span: _Span) -> None:
        members = [("data", types.CPointer(span.item)), ("length", types.int64), ("row", types.int64)]
        super().__init__(manager, span, members)


@register_model(_Record)
class _RecordModel(models.PrimitiveModel):
    def __init__(self, manager: Any, record: _Record) -> None:
        super().__init__(manager, record, _WORD.as_pointer())


def _unpacked(context: Any, builder: Any, words: Any, position: int, kind: Any) -> Any:
    def word(offset: int, form: Any) -> Any:
        place = builder.gep(words, [_WORD(_WORDS_PER_VALUE * position + offset)], inbounds=True)
        value = builder.load(builder.bitcast(place, form.as_pointer()))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))  # so that it leaves loops
        return value

    form = context.get_value_type(kind)
    if not isinstance(kind, _Span):
        return word(0, form)
    span = form(ir.Undefined)
    for offset, member in enumerate(form.elements):
        span = builder.insert_value(span, word(offset, member), offset)
    return span


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Record

    def generic_resolve(self, record: _Record, name: str) -> Any:
        return record.fields.get(name)


@lower_getattr_generic(_Record)
def _field(context: Any, builder: Any, record: _Record, words: Any, name: str) -> Any:
    return _unpacked(context, builder, words, list(record.fields).index(name), record.fields[name])


def _item_place(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (span, index), kind = arguments[:2], signature.args[1]
    if isinstance(kind, types.BaseTuple):
        both = zip(cgutils.unpack_tuple(builder, index), kind, strict=True)
        row, column = (context.cast(builder, value, given, types.int64) for value, given in both)
        index = builder.add(builder.mul(row, builder.extract_value(span, 2)), column)
    else:
        index = context.cast(builder, index, kind, types.int64)
    return builder.gep(builder.extract_value(span, 0), [index], inbounds=True)


@type_callable(operator.getitem)
def _type_of_item(_: Any) -> Callable[[Any, Any], Any]:
    return lambda span, index: span.item if isinstance(span, _Span) else None


@type_callable(operator.setitem)
def _type_of_setting(_: Any) -> Callable[[Any, Any, Any], Any]:
    return lambda span, index, value: types.none if isinstance(span, _Span) else None


@type_callable(len)
def _type_of_length(_: Any) -> Callable[[Any], Any]:
    return lambda span: types.int64 if isinstance(span, _Span) else None


def _by_item(access: Any, builder: Any, span: _Span) -> Any:
    """Tell LLVM that writing a float changes no whole number."""
    note = builder.module.add_metadata
    kind = note([str(span.item), note(["linepack"]), _WORD(0)])
    access.set_metadata("tbaa", note([kind, kind, _WORD(0)]))
    return access


@lower_builtin(operator.getitem, _Span, types.Any)
def _get(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    place = _item_place(context, builder, signature, arguments)
    return _by_item(builder.load(place), builder, signature.args[0])


@lower_builtin(operator.setitem, _Span, types.Any, types.Any)
def _set(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    span, _, given = signature.args
    value = context.cast(builder, arguments[2], given, span.item)
    _by_item(builder.store(value, _item_place(context, builder, signature, arguments)), builder, span)
    return context.get_dummy_value()


@lower_builtin(len, _Span)
def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], 1)


def unpacker(kinds: Iterable[object]) -> Any:
    """A compiled function from the address of packed values of these types to a tuple of them."""
    members = [_numba_type(kind) for kind in kinds]

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = [_unpacked(context, builder, arguments[0], *member) for member in enumerate(members)]
        return context.make_tuple(builder, signature.return_type, values)

    return intrinsic(lambda _, words: (types.Tuple(members)(words), lower))
