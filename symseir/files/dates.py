"""Dates as spreadsheets, R and pandas write them."""

import re
from collections.abc import Mapping
from datetime import datetime, timedelta, timezone
from fractions import Fraction
from typing import Any

from symseir.errors import InputError, located, quoted, unknown
from symseir.expressions.spelling import plain
from symseir.files.tables import calculated

ORDERS = ("day-first", "month-first", "year-first")
_MONTHS = "january february march april may june july august september october november december"
_CLOCK = (
    r"(?:[ T,]+(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?"
    r" ?(?P<half>[AP]M)? ?(?P<zone>Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?)?"
)
_DAY, _NAME, _YEAR = r"(?P<day>\d{1,2})", r"(?P<name>[a-z]{3,9})", r"(?P<year>\d{4}|\d\d)"
_FORMS = [
    re.compile(form + _CLOCK, re.IGNORECASE | re.ASCII)
    for form in (
        r"(?P<a>\d{1,4})(?P<mark>[-/.])(?P<b>\d{1,2})(?P=mark)(?P<c>\d{1,4})\.?",
        r"(?P<year>(?:1[89]|2[01])\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)",
        r"(?P<year>\d{4})-?W(?P<week>\d\d?)(?:-(?P<day>[1-7]))?",
        rf"{_DAY}[-/. ]*{_NAME}[-/., ]*{_YEAR}",
        rf"{_NAME}[-/. ]*{_DAY}[-/, ]+{_YEAR}",
        rf"(?P<year>\d{{4}})[-/ ]{_NAME}[-/ ]{_DAY}",
    )
]


def is_date(cell: str) -> bool:
    return _fields(cell) is not None


def days_since_start(cells: list[tuple[str, str]], entry: Mapping[str, Any]) -> list[Fraction]:
    """Each cell comes with its place. One order of day, month and year must fit every row.

    `entry` holds the date of t = 0 as "start", and may fix that order as "dates".
    """
    if "start" not in entry:
        raise InputError(f"{cells[0][0]} has a date; add the date of t = 0, as start = 2020-03-01")
    start = _moment(str(entry["start"]), "day-first") if str(entry["start"])[:4].isdigit() else None
    if start is None:
        raise InputError(f"start = {quoted(entry['start'])} is not a date; write it as 2020-03-01")
    if "dates" in entry and entry["dates"] not in ORDERS:
        raise unknown("order of dates", entry["dates"], ORDERS)
    has_points = (_fields(cells[0][1]) or {}).get("mark") == "."  # then it is never month-first
    orders = [each for each in ORDERS if not (has_points and each == "month-first")]
    readings = _readings(cells, [entry["dates"]] if "dates" in entry else orders, start)
    spans = {order: abs(days[-1] - days[0]) for order, days in readings.items()}
    # Any 13/03/20 might be a day of 2013, but then the rows would lie years apart.
    if spans.get("year-first", 0) > min(spans.values()):
        del readings["year-first"]
    for (place, cell), *days in zip(cells, *readings.values(), strict=True):
        if len(set(days)) > 1:
            choices = " or ".join(f'"{order}"' for order in readings)
            raise InputError(
                f"{place}: the date {quoted(cell)} is ambiguous; add dates = {choices}, or write "
                "dates as 2020-03-01"
            )
    return next(iter(readings.values()))


def _readings(
    cells: list[tuple[str, str]], orders: list[str], start: datetime
) -> dict[str, list[Fraction]]:
    """The days in each order that fits all cells."""
    readings: dict[str, list[Fraction]] = {order: [] for order in orders}
    for place, cell in cells:
        with located(place):
            calculated(cell)
        for order in list(readings):
            if moment := _moment(cell, order):
                readings[order].append(_days_between(start, moment))
            else:
                del readings[order]
        if not readings:
            raise InputError(
                f"{place}: {quoted(cell)} is not a date like the others; write 2020-03-01"
            )
    return readings


def _days_between(start: datetime, moment: datetime) -> Fraction:
    """Unless both have a zone, clock times count, so that summer time does not shift a day."""
    if not (start.tzinfo and moment.tzinfo):
        start, moment = start.replace(tzinfo=None), moment.replace(tzinfo=None)
    return Fraction((moment - start) // timedelta(microseconds=1), 86_400_000_000)


def _fields(cell: str) -> dict[str, str] | None:
    text = plain(cell).strip()
    found = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    fields = {key: value for key, value in found.groupdict().items() if value} if found else None
    return None if fields and "name" in fields and not _month(fields["name"]) else fields


def _month(name: str) -> int | None:
    months = enumerate(_MONTHS.split(), start=1)
    return next((k for k, month in months if month.startswith(name.lower())), None)


def _moment(text: str, order: str) -> datetime | None:
    fields = _fields(text)
    if fields is None:
        return None
    if "mark" in fields:
        places = {"day-first": "cba", "month-first": "cab", "year-first": "abc"}
        if order == "year-first" and len(fields["c"]) == 4:
            return None
        own = places["year-first" if len(fields["a"]) == 4 else order]
        fields |= dict(zip(("year", "month", "day"), (fields[k] for k in own), strict=True))
    year, day = int(fields["year"]), int(fields.get("day", 1))
    year += 0 if year > 99 else 2000 if year < 69 else 1900
    try:
        if "week" in fields:
            return _at_its_time(datetime.fromisocalendar(year, int(fields["week"]), day), fields)
        month = int(fields.get("month") or _month(fields["name"]) or 0)
        return _at_its_time(datetime(year, month, day), fields)
    except ValueError:
        return None


def _at_its_time(midnight: datetime, fields: dict[str, str]) -> datetime:
    hour, zone = int(fields.get("hour", 0)), fields.get("zone")
    if "half" in fields:
        hour = hour % 12 + (12 if fields["half"].upper() == "PM" else 0)
    second, micro = divmod(round(Fraction(fields.get("second", 0)) * 10**6), 10**6)
    minute = int(fields.get("minute", 0))
    moment = midnight.replace(hour=hour, minute=minute, second=second, microsecond=micro)
    if zone is None:
        return moment
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
    return moment.replace(tzinfo=timezone(-offset if zone[0] == "-" else offset))
