"""Dates as spreadsheets write them."""

import datetime
import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from symseir.errors import InputError, quoted, unknown
from symseir.expressions.spelling import plain

_DATE = r"(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})\.?(?:[ T]+(\d{1,2}):(\d\d)(?::(\d\d))?Z?)?"


def is_date(cell: str) -> bool:
    return bool(re.fullmatch(_DATE, plain(cell)))


def days_since_start(cells: list[tuple[str, str]], entry: Mapping[str, Any]) -> list[Fraction]:
    """Each cell comes with its place. One order of day and month must fit every row.

    `entry` holds the date of t = 0 as "start", and may fix that order as "dates".
    """
    if "start" not in entry:
        raise InputError(f"{cells[0][0]} has a date; add the date of t = 0, as start = 2020-03-01")
    start = _moment(str(entry["start"]), "day-first") if str(entry["start"])[:4].isdigit() else None
    if start is None:
        raise InputError(f"start = {quoted(entry['start'])} is not a date; write it as 2020-03-01")
    orders = ["day-first", "month-first"]
    if "dates" in entry and entry["dates"] not in orders:
        raise unknown("order of dates", entry["dates"], orders)
    if "dates" in entry or "." in cells[0][1]:  # dates with points are never month-first
        orders = [entry.get("dates", "day-first")]
    readings: dict[str, list[datetime.datetime]] = {order: [] for order in orders}
    for place, cell in cells:
        moments = {order: _moment(cell, order) for order in readings}
        readings = {order: readings[order] for order, moment in moments.items() if moment}
        if not readings:
            raise InputError(
                f"{place}: {quoted(cell)} is not a date like the others; write 2020-03-01"
            )
        for order, reading in readings.items():
            reading.append(moments[order] or start)
    first, last = readings[min(readings)], readings[max(readings)]
    for (place, cell), one, other in zip(cells, first, last, strict=True):
        if one != other:
            raise InputError(
                f'{place}: the date {quoted(cell)} is ambiguous; add dates = "day-first" or '
                '"month-first", or write dates as 2020-03-01'
            )
    return [Fraction(int((moment - start).total_seconds()), 86400) for moment in first]


def _moment(text: str, order: str) -> datetime.datetime | None:
    found = re.fullmatch(_DATE, plain(text).strip())
    if not found:
        return None
    a, b, c, hour, minute, second = (int(found[k] or 0) for k in (1, 3, 4, 5, 6, 7))
    year, month, day = (
        (a, b, c) if len(found[1]) == 4 else (c, b, a) if order == "day-first" else (c, a, b)
    )
    year += 0 if year > 99 else 2000 if year < 69 else 1900
    try:
        return datetime.datetime(year, month, day, hour, minute, second)
    except ValueError:
        return None
