"""Tableaus as people have them on disk, told apart by their content."""

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import Any

import sympy

from symseir.errors import InputError, located, quoted, unknown
from symseir.expressions.grammar import Reader
from symseir.expressions.nodes import Expr, Symbol
from symseir.expressions.spelling import NAME, plain
from symseir.files.text import parse_toml
from symseir.methods.files.grids import cells_of, is_number, latex_as_bars, tableau_from_grid
from symseir.methods.multistep.method import Multistep, from_weights
from symseir.methods.parametric.family import TableauFamily, family_of, free_symbols
from symseir.methods.tableau import (
    MAX_STAGES,
    Entries,
    Tableau,
    from_butcher,
    from_low_storage,
    from_shu_osher,
    too_many_stages,
)

_KEYS = ("A", "b", "c", "bhat", "alpha", "beta", "form", "name", "order", "source", "free")
_SPELLINGS = {key.casefold(): key for key in _KEYS} | {
    "α": "alpha",
    "β": "beta",
    "b_hat": "bhat",
    "b̂": "bhat",
    "credit": "source",
    "description": "source",
}
# Results that are often saved beside the coefficients. They are derived anew.
_DERIVED = {"kind", "explicit", "stages", "order_residual", "c_literal", "c_refined", "v"}
_SLOPE_NAMES = "FfL"
_ASSIGNMENT = rf"^\s*(?:const\s+)?({NAME})\s*(?:=|<-)\s*[\w.{{}}]*\(?\s*(?=\[)"


Read = Tableau | TableauFamily | Multistep


def read_coefficients(text: str) -> Read:
    if text.count("\n") > 100 * MAX_STAGES:
        raise too_many_stages()
    text = plain(text)
    if re.search(r"\\begin\s*\{(array|tabular|[pb]?matrix)", text):
        return tableau_from_grid(latex_as_bars(text))
    if opening := re.search(r"^\s*\{", text, re.M):
        return from_mapping(_parse_json(text[opening.start() :]))
    if re.search(_ASSIGNMENT, text, re.M):
        first = re.search(rf"^\s*{NAME}\s*=", text, re.M)
        try:
            mapping = parse_toml(text[first.start() if first else 0 :])
        except InputError:
            mapping = _assignments(text)
        return from_mapping(mapping)
    if re.search(r"=.*\b[FfL]\s*\(", text):
        return _shu_osher_lines(text)
    if re.search(r"^\s*A\s*[:=]?\s*$", text, re.M):
        return from_mapping(_headed_blocks(text))
    return tableau_from_grid(text)


def from_mapping(given: Mapping[str, Any]) -> Read:
    data: dict[str, Any] = {}
    for key, value in given.items():
        spelling = _SPELLINGS.get(str(key).casefold())
        if spelling is None and str(key).casefold() not in _DERIVED:
            raise unknown("key", key, _KEYS)
        if spelling and value is not None and (key == spelling or spelling not in given):
            data[spelling] = value
    order = data.get("order")
    if order is not None and not re.fullmatch(r"\d{1,3}", str(order)):
        raise InputError(f"order must be a whole number, not {quoted(order)}")
    labels: dict[str, Any] = {
        "name": str(data.get("name", "")),
        "source": str(data.get("source", "")),
        "declared_order": None if order is None else int(order),
    }
    form = re.sub(r"[\W_]", "", str(data.get("form", ""))).casefold()
    if form == "multistep":
        if data.keys() - {"form", "name", "order", "source"} != {"alpha", "beta"}:
            raise InputError("a multistep method has alpha and beta, and no A, b, c, bhat or free")
        return replace(from_weights(data["alpha"], data["beta"]), **labels)
    free = free_symbols(data.get("free", ()))
    tableau = replace(_in_its_form(data, form, "B" in given, free), **labels)
    return family_of(tableau, free) if free else tableau


def _in_its_form(
    data: Mapping[str, Any], form: str, has_capital_b: bool, free: Sequence[Symbol]
) -> Tableau:
    """Two plain rows that are called A and B can only be the 2N form."""
    if form not in ("", "butcher", "shuosher", "2n"):
        raise unknown("form", data["form"], ["Butcher", "Shu-Osher", "2N", "multistep"])
    if {"A", "b"} <= data.keys():
        a = data["A"].tolist() if hasattr(data["A"], "tolist") else data["A"]
        is_row = isinstance(a, list | tuple) and not any(isinstance(x, list | tuple) for x in a)
        if not (form == "2n" or (is_row and has_capital_b and not form)):
            return from_butcher(data["A"], data["b"], data.get("c"), data.get("bhat"), free)
        tableau = from_low_storage(data["A"], data["b"], free)
    elif {"alpha", "beta"} <= data.keys():
        tableau = from_shu_osher(data["alpha"], data["beta"], free)
    else:
        raise InputError("a method needs A and b, or alpha and beta")
    extras = {k: Entries(free).row(data[k], k, tableau.stages) for k in ("c", "bhat") if k in data}
    return replace(tableau, c=extras.get("c"), bhat=extras.get("bhat"))


def _parse_json(text: str) -> dict[str, Any]:
    try:
        data: dict[str, Any] = json.loads(text, parse_float=Decimal, parse_int=Decimal)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno} is not valid JSON ({error.msg}); put fractions in quotes, "
            'as "1/6"'
        ) from None
    return data


def _assignments(text: str) -> dict[str, Any]:
    """MATLAB, Julia and Python literals."""
    text = re.sub(r"\.\.\..*\n", " ", re.sub(r"[%#].*", "", text))
    text = re.sub(r"\s*//?\s*", "/", text)
    data: dict[str, Any] = {}
    for found in re.finditer(_ASSIGNMENT, text, re.M):
        data[found[1]] = _literal(found[1], text[found.end() :])
    for key, value in re.findall(r"^\s*(name|order)\s*=\s*[\"']?([^\"'\n;]*)", text, re.M):
        data[key] = value.strip()
    return data


def _bracketed(name: str, text: str) -> tuple[str, str]:
    """What the opening bracket of `text` encloses, and the rest of that statement."""
    depth = 0
    for bracket in re.finditer(r"[][]", text):
        depth += 1 if bracket[0] == "[" else -1
        if not depth:
            return text[1 : bracket.start()], re.split("[\n;]", text[bracket.end() :], maxsplit=1)[
                0
            ]
    raise InputError(f"{name}: a bracket [ is never closed")


def _literal(name: str, text: str) -> list[Any]:
    """A matrix or a row, which may be transposed, and scaled by a whole number."""
    inside, after = _bracketed(name, text)
    scale = re.sub(r"dtype\s*=\s*[\w.]+|\.T\b|[\s,.')]", "", after)
    if not re.fullmatch(r"([*/]\d+)?", scale) or ("." in after and scale):
        raise InputError(f"{name}: cannot read {quoted(scale)} after the bracket; remove it")
    lines = re.findall(r"\[([^][]*)\]", inside) or list(
        filter(str.strip, re.split("[;\n]", inside))
    )
    rows = [[f"({x}){scale}" if scale else x for x in cells_of(line, ", ")] for line in lines]
    if _SPELLINGS.get(name.casefold()) not in ("A", "alpha", "beta"):
        return [x for row in rows for x in row]
    is_transposed = re.search(r"'|\.T\b", after)
    return list(map(list, zip(*rows, strict=False))) if is_transposed else rows


def _headed_blocks(text: str) -> dict[str, Any]:
    """RK-Opt's output: a name on a line of its own, with rows of numbers below it."""
    blocks: dict[str, list[list[str]]] = {}
    heading = ""
    for line in text.split("\n"):
        cells = cells_of(line, "; ")
        if cells and all(map(is_number, cells)):
            blocks.setdefault(heading, []).append(cells)
        elif re.search(r"\w", line):
            heading = line.strip(" \t:=")
    data: dict[str, Any] = {key: rows for key, rows in blocks.items() if key in _KEYS}
    for key, rows in blocks.items():
        titles = re.findall(r"\w+", key)
        if "order" in titles and len(titles) == len(rows[0]):
            data["order"] = rows[0][titles.index("order")]
    return data


def _shu_osher_lines(text: str) -> Tableau:
    """Lines such as `u2 = 3/4*u0 + 1/4*u1 + 1/4*dt*F(u1)`; the last gives the new value."""
    index = r"(?<=\w)[\^_]?(?:\{\(?(n\s*\+\s*1|\w+)\)?\}|\^\((n\s*\+\s*1|\w+)\)|\^(n))"
    text = re.sub(index, _subscript, text)
    lines = [
        (number, found[1], re.sub(r"(?<=\d),(?=\d)", ".", found[2]))
        for number, line in enumerate(text.split("\n"), start=1)
        if (found := re.fullmatch(rf"\s*({NAME})\s*=([^#%;]*)[#%;]?.*", line))
    ]
    if len(lines) > MAX_STAGES + 1:
        raise too_many_stages()
    step, functions = sympy.Symbol("dt"), dict.fromkeys(_SLOPE_NAMES, 1)
    names = dict.fromkeys(("dt", "h", "tau", "τ", "Δt"), step)
    starts = [
        n for n in re.findall(NAME, lines[0][2] if lines else "") if n not in {*names, *functions}
    ]
    if not starts:
        raise InputError("write each stage as a line such as u1 = u0 + dt*F(u0)")
    stages, entries = [sympy.Symbol("u0")], Entries()
    names[starts[0]] = stages[0]
    alpha: list[list[Any]] = [[]]
    beta: list[list[Any]] = [[]]
    for number, name, formula in lines:
        with located(f"line {number}"):
            weights = _weights_of(Reader(names, functions).read(formula), stages, step)
            for decimal in re.findall(r"\d*\.\d+", formula):
                with suppress(InputError):
                    entries.number(decimal)
            if abs(sum(weights[: len(stages)]) - 1) > entries.tolerance:
                raise InputError(
                    f"the weights of the stages sum to {sum(weights[: len(stages)])}, not 1"
                )
        alpha.append(weights[: len(stages)])
        beta.append(weights[len(stages) :])
        stages.append(sympy.Symbol(f"u{len(stages)}"))
        names[name] = stages[-1]
    return replace(from_shu_osher(alpha, beta), tolerance=entries.tolerance)


def _weights_of(value: Expr, stages: list[Expr], step: Expr) -> list[Expr]:
    """The number before each stage, and then that before dt·F of each stage."""
    slopes = [sympy.Symbol(f"F{j}") for j in range(len(stages))]
    calls = {
        sympy.Function(f)(u): k / step
        for f in _SLOPE_NAMES
        for u, k in zip(stages, slopes, strict=True)
    }
    value = value.xreplace(calls)
    weights = [value.diff(x) for x in (*stages, *slopes)]
    weights = [w if w.is_number else sympy.cancel(w) for w in weights]
    rest = value.xreplace(dict.fromkeys((*stages, *slopes), 0))
    if rest != 0 or not all(w.is_number for w in weights):
        raise InputError("each term must be a number times a stage, or times dt*F(stage)")
    return weights


def _subscript(found: re.Match[str]) -> str:
    return "_" + re.sub(r"\W", "", found[1] or found[2] or found[3])
