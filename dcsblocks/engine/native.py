"""Teaches numba what a Struct and a Row are: pointers into the image, with the layout they have in Python."""

from collections.abc import Callable
from functools import wraps
from operator import getitem, setitem
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    overload,
    overload_method,
    register_jitable,
    register_model,
    type_callable,
)

from dcsblocks.blocks.hints import prefetch, rare
from dcsblocks.blocks.struct import Field, Struct, per_type

# Small functions are the norm in a block, and only inlining makes them free.
OPTIONS = {"forceinline": True}
_BYTE, _LONG = ir.IntType(8), ir.IntType(64)
_NUMBERS = {"d": (types.float64, ir.DoubleType()), "q": (types.int64, _LONG), "?": (types.boolean, _BYTE)}


class StructType(types.Type):  # type: ignore[misc]
    kind: type[Struct]


@per_type
def _struct_type(kind: type[Struct]) -> StructType:
    """Each Struct gets a class of its own, because numba finds methods by class."""
    numba_class = type(f"{kind.__name__}Type", (StructType,), {"kind": kind})
    register_model(numba_class)(models.OpaqueModel)
    return numba_class(f"{kind.__module__}.{kind.__qualname__}")  # type: ignore[no-any-return]


class RowType(types.Type):  # type: ignore[misc]
    """Points at the items if the field has a count, and otherwise at their distance and count."""

    def __init__(self, field: Field) -> None:
        self.field = field
        super().__init__(f"{field.type}x{field.count}")


register_model(RowType)(models.OpaqueModel)


def _type_of(field: Field) -> Any:
    if field.is_enum:
        return types.IntEnumMember(field.type, types.int64)
    if field.code:
        return _NUMBERS[field.code][0]
    return RowType(field) if field.item else _struct_type(field.type) if field.is_struct else None


def _offset(builder: Any, pointer: Any, distance: Any) -> Any:
    return builder.gep(pointer, [_LONG(distance) if isinstance(distance, int) else distance], inbounds=True)


def _load(builder: Any, field: Field, pointer: Any) -> Any:
    if not field.code:
        return pointer
    stored = _BYTE if field.is_enum else _NUMBERS[field.code][1]
    value = builder.load(builder.bitcast(pointer, stored.as_pointer()))
    if field.is_enum:
        return builder.sext(value, _LONG)
    return builder.icmp_unsigned("!=", value, _BYTE(0)) if field.code == "?" else value


def _store(builder: Any, field: Field, pointer: Any, value: Any) -> None:
    if field.size == 1:
        value = builder.trunc(value, _BYTE) if field.is_enum else builder.zext(value, _BYTE)
    builder.store(value, builder.bitcast(pointer, value.type.as_pointer()))


class _Attributes(AttributeTemplate):  # type: ignore[misc]
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:
        return _type_of(field) if (field := struct.kind.fields.get(name)) else None


def _get_attribute(context: Any, builder: Any, struct: StructType, pointer: Any, name: str) -> Any:
    field = struct.kind.fields[name]
    return _load(builder, field, _offset(builder, pointer, field.offset))


def _set_attribute(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    field = signature.args[0].kind.fields[name]
    if not field.code:
        raise TypeError(f"{name} is not a number, so it cannot be assigned")
    value = context.cast(builder, arguments[1], signature.args[1], _type_of(field))
    _store(builder, field, _offset(builder, arguments[0], field.offset), value)


infer_getattr(_Attributes)
lower_getattr_generic(StructType)(_get_attribute)
lower_setattr_generic(StructType)(_set_attribute)


def _extent(builder: Any, row: RowType, pointer: Any) -> tuple[Any, Any]:
    if row.field.count:
        return pointer, _LONG(row.field.count)
    extent = builder.bitcast(pointer, _LONG.as_pointer())
    return _offset(builder, pointer, builder.load(extent)), builder.load(_offset(builder, extent, 1))


def _item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    row, index = signature.args[0], arguments[1]
    first, count = _extent(builder, row, arguments[0])
    with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", index, count)):
        context.call_conv.return_user_exc(builder, IndexError, ())
    return _offset(builder, first, builder.mul(index, _LONG(row.field.item.size)))


def _row_length(typing: Any, row: Any) -> Any:
    return types.int64(row), lambda context, builder, signature, arguments: _extent(
        builder, row, arguments[0]
    )[1]


def _row_get(typing: Any, row: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _load(builder, row.field.item, _item(context, builder, signature, arguments))

    return _type_of(row.field.item)(row, types.int64), generate


def _row_set(typing: Any, row: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        _store(builder, row.field.item, _item(context, builder, signature, arguments), arguments[2])
        return context.get_dummy_value()

    return types.none(row, types.int64, _type_of(row.field.item)), generate


def _define_for_rows(operation: Any, implementation: Callable[..., Any]) -> None:
    choose = wraps(implementation)(lambda row, *others: implementation if isinstance(row, RowType) else None)
    overload(operation, jit_options=OPTIONS, strict=False)(choose)


_length, _get, _set = intrinsic(_row_length), intrinsic(_row_get), intrinsic(_row_set)
_define_for_rows(len, lambda row: _length(row))
_define_for_rows(getitem, lambda row, index: _get(row, index))
_define_for_rows(setitem, lambda row, index, value: _set(row, index, value))


def _float_of_truth(x: Any) -> Any:
    """Python allows float(True); numba alone does not."""
    return (lambda x: 1.0 if x else 0.0) if isinstance(x, types.Boolean) else None


overload(float, jit_options=OPTIONS, strict=False)(_float_of_truth)


def _rare(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    bit = arguments[0].type
    expect = builder.module.declare_intrinsic("llvm.expect", [bit], ir.FunctionType(bit, [bit, bit]))
    return builder.call(expect, [arguments[0], bit(0)])


def _prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    to_write, into_every_cache, as_data = map(ir.IntType(32), (1, 3, 1))
    given = [builder.gep(arguments[0], arguments[1:]), to_write, into_every_cache, as_data]
    kind = ir.FunctionType(ir.VoidType(), [value.type for value in given])
    builder.call(builder.module.declare_intrinsic("llvm.prefetch", [given[0].type], kind), given)
    return context.get_dummy_value()


# LLVM reads an expectation before it inlines, so the hints go straight into their callers.
type_callable(rare)(lambda context: lambda condition: types.boolean)
lower_builtin(rare, types.boolean)(_rare)
type_callable(prefetch)(lambda context: lambda memory, offset: types.none)
lower_builtin(prefetch, types.CPointer, types.Integer)(_prefetch)


@per_type
def allow_view(kind: type[Struct]) -> None:
    """Let compiled code call `kind(memory, offset)`, with `memory` a pointer to bytes."""

    def view(typing: Any, memory: Any, offset: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return _offset(builder, *arguments)

        return _struct_type(kind)(memory, types.int64), generate

    at = intrinsic(view)
    overload(kind, jit_options=OPTIONS)(lambda memory, offset: lambda memory, offset: at(memory, offset))


@per_type
def allow_method(kind: type[Struct], name: str) -> None:
    method = getattr(kind, name)
    choose = wraps(method)(lambda *arguments: method)
    overload_method(type(_struct_type(kind)), name, jit_options=OPTIONS, strict=False)(choose)


@per_type
def allow_function(function: Callable[..., Any]) -> None:
    if function not in (rare, prefetch):
        register_jitable(**OPTIONS)(function)
