"""Bounds for asyncua's decoder, in which a few bytes can ask for gigabytes."""

from typing import Any

from asyncua.ua import ua_binary

from dcsblocks.gateway.stack import ua

_stock_array = ua_binary.unpack_uatype_array


def _array(kind: Any, data: Any) -> Any:
    if kind != ua.VariantType.Null:
        return _stock_array(kind, data)
    if ua_binary.Primitives.Int32.unpack(data) > 0:  # its elements take no bytes, so nothing else limits them
        raise ua.uaerrors.BadDecodingError
    return None


def bound_decoder() -> None:
    """For the whole process."""
    vars(ua_binary).update(unpack_uatype_array=_array, MAX_RESHAPE_ELEMENTS=16)  # no parameter is a matrix
