"""A tableau that is laid out as a table: CSV, bars and rules, or a LaTeX array."""

import csv
import re
from contextlib import suppress
from fractions import Fraction

from symseir.errors import InputError, quoted
from symseir.methods.tableau import (
    MAX_STAGES,
    Tableau,
    approximate,
    from_butcher,
    too_many_stages,
)

_ROUGHLY = Fraction(1, 100)


def is_number(cell: str) -> bool:
    return bool(
        re.fullmatch(r"(sqrt|[-+*/^().\d\s]|(?<=[\d.])[eE])+", cell) and re.search(r"\d", cell)
    )


def cells_of(line: str, separators: str) -> list[str]:
    """Split at any of `separators`. `1 - 2` is one cell and `1 -2` is two, as in MATLAB."""
    line = re.sub(r"\s*([*/^])\s*|\s+([-+])\s+", lambda found: found[1] or found[2], line)
    line = re.sub(r"\([^()]*\)", lambda found: found[0].replace(" ", ""), line)
    return [_tidy(cell) for cell in re.split(rf"[{separators}\s]+", line) if cell]


def _tidy(cell: str) -> str:
    cell = re.sub(r"√(\d+)", r"sqrt(\1)", cell.strip(" \t\"'")).replace("√", "sqrt")
    return re.sub(r"(?<=[\d)])\s*(?=sqrt)", "*", cell).replace(",", ".")


def latex_as_bars(text: str) -> str:
    body = re.search(
        r"\\begin\s*\{\w+\}(?:\s*\{[^{}]*\})?(.*?)\\end", re.sub(r"%.*", "", text), re.S
    )
    if not body:
        raise InputError(r"the LaTeX array has no \end")
    rules = r"\\(hline|[a-z]+rule|left|right|displaystyle|[,;! ])|\\cline\{.*?\}|\$|\n"
    table = re.sub(r"\\\\(\[[^]]*\])?", "\0", body[1]).replace("{,}", ".")
    table = re.sub(r"\\(cdot|times)", "*", re.sub(rules, " ", table))
    argument = r"\s*(?:\{([^{}]*)\}|(\d))"
    for _ in range(10):
        table = re.sub(rf"\\sqrt{argument}", lambda m: f"sqrt({m[1] or m[2]})", table)
        table = re.sub(
            rf"\\(?:[tds]|nice)?frac{argument}{argument}",
            lambda m: f"(({m[1] or m[2]})/({m[3] or m[4]}))",
            table,
        )
    return table.replace("&", ";").replace("\0", "\n").replace("{", "(").replace("}", ")")


def _separator(lines: list[str]) -> str:
    """Judged by the lines without words. Between spaced numbers a comma is a decimal mark."""
    numeric = [line for line in lines if not re.search(r"[^\W\deE]{2}", line.replace("sqrt", ""))]
    spaced = any(re.search(r"[\d)] +[-\d(.]", line) for line in numeric)
    marks = [mark for mark in (";", "|", "\t", ",") if any(mark in line for line in numeric)]
    return marks[0] if marks and not (marks[0] == "," and spaced) else " "


def _cells(line: str, mark: str) -> list[str]:
    if mark == "|":
        left, _, right = (line.strip()[1:] if line.count("|") > 2 else line).partition("|")
        cells = [_tidy(left), *cells_of(right.replace(", ", " "), "|")]
    elif mark == " ":
        cells = cells_of(line.replace(", ", " "), " ")
    else:
        cells = list(map(_tidy, next(csv.reader([line], delimiter=mark, skipinitialspace=True))))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _rows(text: str) -> list[list[str]]:
    """The cells of each row. A row that starts with a blank holds weights."""
    lines = [
        line for line in text.split("\n") if re.search(r"\d", line) and line.lstrip()[0] not in "#%"
    ]
    mark = _separator(lines)
    rows: list[list[str]] = []
    for line in lines:
        cells = _cells(line, mark)
        if rows and cells and re.fullmatch(r"[bB]\S{0,4}", cells[0]):
            cells[0] = ""
        strange = [cell for cell in cells if cell and not is_number(cell)]
        if strange and rows:
            raise InputError(
                f"{quoted(strange[0])} in the row {quoted(line.strip())} is not a number"
            )
        if not strange:
            rows.append(cells)
    if len(rows) > MAX_STAGES + 2:
        raise too_many_stages()
    return rows


def tableau_from_grid(text: str) -> Tableau:
    """Try each layout: with or without the column c, and with one row of weights or two."""
    rows = _rows(text)
    if not rows:
        raise InputError("no tableau was found; see the forms in docs/methods.md")
    blanks = sum(row[:1] == [""] for row in rows[-2:])
    filled = [[cell or "0" for cell in row] for row in rows]
    if blanks and len(rows) > blanks:
        weights = [row[1:] for row in filled[-blanks:]]
        return _assemble(filled[:-blanks], weights, has_times=True)
    sound = _likeliest(_readings(filled))
    if len(sound) != 1:
        lengths = ", ".join(str(len(row)) for row in rows[:12])
        raise InputError(
            f"the table is {'ambiguous' if sound else 'ragged'}: its rows have {lengths} entries. "
            "Start each row with c and leave that cell blank before b. If commas are decimal "
            "marks, separate the columns with semicolons."
        )
    return sound[0]


def _readings(rows: list[list[str]]) -> list[Tableau]:
    """Every layout that fits the lengths of the rows."""
    readings: list[Tableau] = []
    for count in (1, 2):
        for has_times, skip in ((False, 0), (True, 0), (True, 1)):
            with suppress(InputError):
                weights = [row[skip:] for row in rows[-count:]]
                if len(weights[0]) in (len(rows) - count, len(rows) - count + (not has_times)):
                    readings.append(_assemble(rows[:-count], weights, has_times))
    return readings


def _likeliest(readings: list[Tableau]) -> list[Tableau]:
    """Prefer those whose sums are right, then explicit ones, then those with the column c."""
    sound = list(filter(_adds_up, readings)) or readings
    sound = [tableau for tableau in sound if tableau.is_explicit] or sound
    return [tableau for tableau in sound if tableau.c and _adds_up(tableau)] or sound


def _assemble(stages: list[list[str]], weights: list[list[str]], has_times: bool) -> Tableau:
    width = max(len(stages), len(weights[0]))

    def padded(row: list[str]) -> list[str]:
        return row + ["0"] * (width - len(row))

    a = [row[1:] if has_times else row for row in stages]
    # Printed tableaus leave zeros blank. Without the column c, only the shape tells what is what.
    a, weights = (list(map(padded, a)), list(map(padded, weights))) if has_times else (a, weights)
    times = [row[0] for row in stages] if has_times else None
    return from_butcher(a, weights[0], times, weights[1] if len(weights) > 1 else None)


def _adds_up(tableau: Tableau) -> bool:
    gaps = [sum(weights) - 1 for weights in (tableau.b, tableau.bhat) if weights]
    gaps += [sum(row) - c for row, c in zip(tableau.a, tableau.c or (), strict=False)]
    return all(abs(approximate(gap)) < _ROUGHLY for gap in gaps)
