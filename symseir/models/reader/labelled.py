"""What a notebook holds in place of a dict."""

from collections.abc import Mapping
from typing import Any

from symseir.errors import InputError


def by_name(values: Any) -> Mapping[Any, Any] | None:
    """A mapping, a labelled Series, one row of a DataFrame, a record or a named tuple.

    It is None for what has no names, such as a list, or a Series that is only numbered.
    """
    if isinstance(values, Mapping):
        return values
    if isinstance(values, tuple) and (names := getattr(values, "_fields", None)):
        return {name: each for name, each in zip(names, values, strict=True) if name != "Index"}
    is_frame = hasattr(values, "iloc") and values.ndim > 1
    fields = getattr(getattr(values, "dtype", None), "names", None)
    if is_frame or (fields and values.ndim):
        if len(values) != 1:
            raise InputError(f"this table has {len(values):,} rows; give one of them")
        return {name: next(iter(values[name])) for name in fields or values.columns}
    if fields:
        return {name: values[name][()] for name in fields}
    if not hasattr(values, "iloc") or list(values.index) == list(range(len(values))):
        return None
    if not values.index.is_unique:
        raise InputError("a name occurs twice among these values; give each once")
    return dict(values.items())


def named(values: Any, what: str) -> Mapping[Any, Any]:
    """Pairs of a name and a value will do too."""
    found = {} if values is None else by_name(values)
    try:
        return dict(list(values)) if found is None else found
    except (TypeError, ValueError):
        raise InputError(f'{what} needs a name for each value, as in {{"beta": 0.3}}') from None
