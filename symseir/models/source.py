"""Source: a model as it was written, with the data of its files read in."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import sympy

from symseir.errors import InputError, located, quoted, unknown
from symseir.expressions.grammar import free_indices, terms_in_sums
from symseir.expressions.indices import every_position, member_name
from symseir.expressions.numbers import Real, exact, exact_text, positive
from symseir.expressions.spelling import NAME, normal_text
from symseir.frozen import FrozenDict
from symseir.models.reader.event_tables import TableReader, names_in, require_few_events
from symseir.models.reader.labelled import by_name
from symseir.models.reader.scope import name_of, not_a_formula
from symseir.models.reader.series import SeriesData, columns_read, read_series
from symseir.models.strata import axes_of, in_lists, labels_of, read_members, require_few, split_key

MAX_ENTRIES = 100_000
FIRST_YEAR = 1800  # a time above this may be one of the calendar
MAX_TERMS = 1_000_000  # in the sums of all formulas, for all their members
MOST_PASSES = 8
DEFAULT_T_END = 100
SECTIONS = (
    "initial",
    "parameters",
    "definitions",
    "flows",
    "equations",
    "ranges",
    "series",
    "outputs",
    "incidence",
)
DECLARING = ("initial", "parameters", "definitions", "series")
THEOREM_KEYS = ("abstract", "given")
EVENT_KEYS = ("name", "at", "every", "until", "when", "initially", "move", "set", "table")


@dataclass(frozen=True)
class SbmlOrigin:
    """Another value may change the order of the events, so the file is kept to translate anew."""

    text: str
    overrides: FrozenDict[str, str]
    # The SBML id behind each name that the translation made up, such as k_initial.
    ids: FrozenDict[str, str] = field(default_factory=FrozenDict)
    written_in: tuple[str, ...] = ()  # the ids whose start stands in other values as a number


@dataclass(frozen=True)
class Source:
    """The keys and sections of a model file. `folder` is where its methods and data are found."""

    sections: FrozenDict[str, FrozenDict[Any, Any]]
    name: str
    description: str
    t_end: Fraction
    methods: tuple[str, ...]
    folder: Path
    notes: tuple[str, ...] = ()
    sbml: SbmlOrigin | None = None
    strata: FrozenDict[str, tuple[str, ...]] = field(default_factory=FrozenDict)
    events: tuple[FrozenDict[str, Any], ...] = ()
    refines_methods: bool = False
    theorem: FrozenDict[str, tuple[Any, ...]] = FrozenDict()  # noqa: RUF009

    @classmethod
    def of(cls, given: Mapping[str, Any], folder: str | Path = ".") -> "Source":
        """From the keys and sections that a file or a caller gives."""
        reader = _SectionReader(given.get("strata"), Path(folder))
        reader.count_calls(given.get("definitions"))
        sections = FrozenDict((key, reader.section(key, given.get(key))) for key in SECTIONS)
        blank = cls(sections, "model", "", Fraction(DEFAULT_T_END), (), Path(folder))
        keys = (normal_text(str(key)) for section in DECLARING for key in sections[section])
        events = reader.events(
            given.get("events"), {re.split(r"[(\[]", k)[0].strip() for k in keys}
        )
        whole = replace(blank, strata=reader.strata, events=events, notes=tuple(reader.notes))
        whole = replace(whole, theorem=_theorem(given.get("theorem")))
        return whole.with_settings(**{k: v for k, v in given.items() if k not in SECTIONS})

    def with_settings(self, **settings: Any) -> "Source":
        """With another name, description, t_end or methods."""
        for key in ("name", "description"):
            if not isinstance(settings.get(key, ""), str):
                raise InputError(f"{key} must be text in quotes, not {quoted(settings[key])}")
        methods = settings.get("methods", self.methods)
        if not isinstance(methods, list | tuple) or not all(isinstance(m, str) for m in methods):
            raise InputError('methods must be a list of names, such as ["euler", "ssprk33"]')
        return replace(
            self,
            name=settings.get("name", self.name),
            description=settings.get("description", self.description),
            t_end=positive(settings.get("t_end", self.t_end), "t_end"),
            methods=tuple(methods),
        )

    @property
    def all_notes(self) -> tuple[str, ...]:
        """With what became of the columns of each series' file."""
        series = list(_series_in(tuple(self.sections["series"].values())))
        return (*self.notes, *columns_read(series))

    @property
    def doubts(self) -> list[str]:
        """What is allowed, but may not be what was meant."""
        return [*self._summed_lists(), *self._calendar_times()]

    def _calendar_times(self) -> Iterator[str]:
        """A spreadsheet saves 1 March 2020 as 43891, unless the cell is formatted as a date."""
        late = max(self.t_end, Fraction(FIRST_YEAR))
        for number, event in enumerate(self.events, start=1):
            at = event.get("at")
            for column, times in event.get("table", {}).items():
                is_late = all(isinstance(t, Fraction) and t >= late for t in times)
                # A minus sign shows that the times are counted from somewhere.
                if times and is_late and column in names_in(at) and "-" not in normal_text(str(at)):
                    yield (
                        f"{event_place(number, event)}: no row of its table comes before the "
                        f"model's t_end. If {column} holds years, or a spreadsheet's numbers for "
                        "dates, count from the start of the run, as in "
                        f'at = "{column} - {exact_text(min(times))}"'
                    )

    def _summed_lists(self) -> list[str]:
        return [
            f"{event_place(number, event)}: the list of amounts for {quoted(key_text(key))} is "
            "summed, and the sum moves at each of the times. To give each time its own amount, "
            'write table = { day = […], amount = […] } and at = "day"'
            for number, event in enumerate(self.events, start=1)
            if isinstance(event.get("at"), tuple) and len(event["at"]) > 1
            for key, value in event.get("move", {}).items()
            if isinstance(value, tuple)
            and len(value) > 1
            and not axes_of(key_text(key), self.strata, is_flow=True)
        ]

    def until(self, t_end: Real | None) -> "Source":
        return self if t_end is None else self.with_settings(t_end=t_end)

    def with_sections(self, sections: Mapping[str, Any]) -> "Source":
        return replace(
            self, sections=Source.of({**sections, "strata": self.strata}, self.folder).sections
        )


def _series_in(value: Any) -> Iterator[SeriesData]:
    if isinstance(value, SeriesData):
        yield value
    for each in value if isinstance(value, tuple) else ():
        yield from _series_in(each)


def place_of(section: str, key: Any) -> str:
    is_plain = re.fullmatch(NAME, str(key)) and len(str(key)) < 60
    return f"[{section}] {key if is_plain else quoted(key)}"


def key_text(key: Any) -> str:
    """The key of a flow may be a pair of compartments, either of which may be None."""
    if isinstance(key, tuple):
        return " -> ".join(str(side or "") for side in key).strip()
    return str(key)


def event_label(number: int, event: Mapping[str, Any]) -> str:
    return quoted(event["name"]) if "name" in event else f"number {number}"


def event_place(number: int, event: Mapping[str, Any]) -> str:
    return f"[[events]] {event_label(number, event)}"


class _SectionReader:
    def __init__(self, strata: Any, folder: Path) -> None:
        self.folder, labels = folder, {}
        self.notes: list[str] = []
        self.terms = 0  # in all sums so far
        self.calls: dict[str, int] = {}  # the terms that a call of each function brings
        for key, value in _table("strata", strata).items():
            with located(place_of("strata", key)):
                labels[name_of(key)] = labels_of(value)
        self.strata = FrozenDict(labels)

    def count_calls(self, definitions: Any) -> None:
        """Each pass follows the calls one level further. A fault is reported when it is read."""
        heads = (
            (normal_text(str(key)).partition("("), text)
            for key, text in _table("definitions", definitions).items()
        )
        bodies = {name.strip(): x for (name, sign, _), x in heads if sign and isinstance(x, str)}
        for _ in range(MOST_PASSES):
            before = dict(self.calls)
            for name, text in bodies.items():
                with suppress(InputError):
                    others = {x: count for x, count in self.calls.items() if x != name}
                    if terms := terms_in_sums(text, self.strata, others):
                        self.calls[name] = terms
            if self.calls == before:
                break

    def section(self, section: str, entries: Any) -> FrozenDict[Any, Any]:
        frozen = {}
        for key, value in _table(section, entries).items():
            with located(place_of(section, key)):
                axes = axes_of(key_text(key), self.strata, is_flow=section in ("flows", "move"))
                if section == "series":
                    value = self._series(key, value, axes)
                elif section == "incidence" and _has_a_rate(value, axes):
                    frozen[key] = _with_rates(value)
                    self._count(self._terms_in(frozen[key], axes))
                    continue
                elif axes and (by_labels := _by_labels(value)) is not None:
                    value = read_members(by_labels, key, axes, self.strata, self.folder, self.notes)
                elif isinstance(value, Mapping) and "file" in value:
                    raise InputError(
                        'only a family such as "S[age]" can take its values from a file'
                    )
                frozen[key] = _frozen(value)
                self._count(self._terms_in(frozen[key], axes))
        return FrozenDict(frozen)

    def _terms_in(self, value: Any, axes: list[str] | None) -> int:
        """The timing of an event has no key, and runs over the strata that it names."""
        if isinstance(value, str) and (terms := terms_in_sums(value, self.strata, self.calls)):
            named = (x for x in free_indices(value) if x in self.strata)
            return terms * math.prod(len(self.strata[x]) for x in (named if axes is None else axes))
        if isinstance(value, Mapping):
            return sum(self._terms_in(each, axes) for each in value.values())
        parts = value if isinstance(value, tuple) else ()
        return sum(
            self._terms_in(x, axes and axes[1:]) for x in parts if not isinstance(x, Fraction)
        )

    def _count(self, terms: int) -> None:
        self.terms += terms
        if self.terms > MAX_TERMS:
            raise InputError(
                f"the sums come to {self.terms:,} terms over all members, and the limit is "
                f"{MAX_TERMS:,}. Write a sum that is the same for each member once, in "
                "[definitions], or use fewer labels"
            )

    def _series(self, key: Any, value: Any, axes: list[str]) -> Any:
        """Without a `column`, each member of a family takes the one that is named by its labels."""
        family = (split_key(key) or (name_of(key),))[0]
        if isinstance(value, SeriesData):
            return value
        if isinstance(value, list | tuple) and axes:
            return [self._series(key, each, axes[1:]) for each in value]
        if not (axes and isinstance(value, Mapping) and "file" in value) or "column" in value:
            return read_series(family, value, self.folder)
        require_few(axes, self.strata)
        nested: list[Any] = []
        for positions in every_position(axes, self.strata):
            labels = [each.label for each in positions]
            titles = [member_name(family, labels), ",".join(labels)]
            nested.append(read_series(family, value, self.folder, titles))
        return in_lists(nested, axes, self.strata)

    def events(self, events: Any, declared: set[str]) -> tuple[FrozenDict[str, Any], ...]:
        events = [] if events is None else events
        if not isinstance(events, list | tuple) or not all(isinstance(e, Mapping) for e in events):
            raise InputError("write each event under its own title [[events]], in double brackets")
        require_few_events(len(events))
        found = tuple(self._event(k, event, declared) for k, event in enumerate(events, start=1))
        require_few_events(sum(len(next(iter(e.get("table", {"": [0]}).values()))) for e in found))
        return found

    def _event(
        self, number: int, event: Mapping[str, Any], declared: set[str]
    ) -> FrozenDict[str, Any]:
        frozen: dict[str, Any] = {}
        before = self.terms
        with located(event_place(number, event)):
            for key, value in event.items():
                if key not in EVENT_KEYS:
                    raise unknown("key", key, EVENT_KEYS)
                if key in ("move", "set"):
                    frozen[key] = self.section(key, value)
                if key in ("move", "set", "table"):
                    continue
                kind = {"name": str, "initially": bool}.get(key)
                if kind and not isinstance(value, kind):
                    raise InputError(f"{key} must be {'text' if kind is str else 'true or false'}")
                with located(key):
                    frozen[key] = value if kind else _frozen(value)
                    self._count(0 if kind else self._terms_in(frozen[key], None))
            if "table" in event:
                with located("table"):
                    reader = TableReader(frozen, declared, self.strata)
                    columns, notes = reader.read(event["table"], self.folder)
                    frozen["table"] = FrozenDict((x, _frozen(own)) for x, own in columns.items())
                self.notes += notes
                rows = max(map(len, columns.values()), default=1)
                self._count((self.terms - before) * (rows - 1))
        return FrozenDict(frozen)


def _theorem(entries: Any) -> FrozenDict[str, tuple[Any, ...]]:
    found = {}
    for key, value in _table("theorem", entries).items():
        with located(place_of("theorem", key)):
            if key not in THEOREM_KEYS:
                raise unknown("key", key, THEOREM_KEYS)
            found[key] = tuple(value) if isinstance(value, list | tuple) else (value,)
            if not all(isinstance(x, str | sympy.Basic | sympy.FunctionClass) for x in found[key]):
                example = '["f"]' if key == "abstract" else '["0 <= f(x) <= alpha*x"]'
                raise InputError(f"write a list of texts in quotes, such as {example}")
    names = tuple(map(str, found.get("abstract", ())))
    return FrozenDict(found | ({"abstract": names} if names else {}))


def _table(section: str, entries: Any) -> Mapping[Any, Any]:
    with located(f"[{section}]"):
        given, entries = entries, None if entries is None else by_name(entries)
    if given is not None and entries is None:
        raise InputError(
            f"{section} must be a section, [{section}], with a line name = value for each entry"
        )
    if len(entries or {}) > MAX_ENTRIES:
        raise InputError(f"[{section}] has more than the limit of {MAX_ENTRIES:,} entries")
    return entries or {}


def _has_a_rate(value: Any, axes: list[str]) -> bool:
    """A family may instead have a table by its labels."""
    if isinstance(value, list | tuple):
        return any(_has_a_rate(each, axes) for each in value)
    return isinstance(value, Mapping) and ("rate" in value or not axes)


def _with_rates(value: Any) -> Any:
    """An entry of [incidence]: { rate = "…" }, or a list with such."""
    if isinstance(value, list | tuple):
        return tuple(map(_with_rates, value))
    if not isinstance(value, Mapping):
        return _frozen(value)
    for key in value.keys() - {"rate"}:
        raise unknown("key", key, ["rate"])
    return FrozenDict({"rate": _frozen(value.get("rate"))})


def _by_labels(value: Any) -> Mapping[Any, Any] | None:
    """A table, or a Series or DataFrame of pandas."""
    if not hasattr(value, "iloc"):
        return value if isinstance(value, Mapping) else None
    rows = value.iterrows() if value.ndim > 1 else value.items()
    return {label: own.to_dict() if value.ndim > 1 else own for label, own in rows}


def _frozen(value: Any) -> Any:
    """A number becomes exact here: the float 0.1 means 1/10, and must compare as that."""
    if value is None or isinstance(value, str | sympy.Expr | sympy.logic.boolalg.Boolean):
        return value
    if isinstance(value, SeriesData):
        return value
    if isinstance(value, list | tuple | range) or getattr(value, "ndim", None):
        return tuple(map(_frozen, value))
    if isinstance(value, Mapping | bool):
        raise not_a_formula(value)
    return exact(value)
