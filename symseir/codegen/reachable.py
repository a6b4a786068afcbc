"""The part of a run time that one model and one method can reach.

Nothing is added or reordered, so what remains is the tested code with its comments. It loses what
cannot run, and its type annotations, whose types a module that imports only `math` cannot name.
"""

import ast
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Set
from functools import lru_cache

Names = frozenset[str]  # an attribute has a dot in front


def names_read_in(source: str) -> Names:
    return frozenset(_reads(ast.parse(source)))


def words_in(source: str) -> Names:
    """Each as a name and as an attribute."""
    words = set(re.findall(r"\w+", source))
    return frozenset([*words, *(f".{word}" for word in words)])


@lru_cache(maxsize=16)
def reachable(source: str, used: Names, absent: Names, idle: Names) -> str:
    """`used` are the names that the rest of the module reads.

    `absent` are attributes, such as "self.clock", that are always false or empty for this model.
    `idle` are special methods that its formulas never call.
    """
    text = _Text(source)
    tree = ast.parse(source)
    _cut_branches(tree, absent, text)
    for each in _statements(tree):
        text.strip_annotations(each)
    _cut_definitions(tree, used, idle, text)
    left = "\n".join(line for line in text.lines if line is not None)
    return re.sub(r"\n{3,}(?= )", "\n\n", left)


class _Text:
    """Lines keep their numbers, and one that has gone is None."""

    def __init__(self, source: str) -> None:
        self.lines: list[str | None] = list(source.split("\n"))

    def remove(self, statement: ast.stmt) -> None:
        """It goes with the comment above it, and a method also with the blank line above that."""
        first = statement.lineno - 1
        while first and (self.lines[first - 1] or "").lstrip().startswith("#"):
            first -= 1
        if isinstance(statement, ast.FunctionDef) and statement.col_offset:
            first -= self.lines[first - 1] == ""
        self._replace(first, statement.end_lineno or 0)

    def unwrap(self, branch: ast.If) -> None:
        """Its body takes its place."""
        self._replace(branch.lineno - 1, branch.body[0].lineno - 1)
        for k in range(branch.lineno, branch.end_lineno or 0):
            self.lines[k] = (line := self.lines[k]) and line[4:]

    def strip_annotations(self, node: ast.AST) -> None:
        if isinstance(node, ast.FunctionDef):
            last = node.returns.end_lineno if node.returns else None
            for each in ast.walk(node.args):
                if isinstance(each, ast.arg):
                    each.annotation = None
            node.returns = None
            self._reword(node, last, f"def {node.name}({ast.unparse(node.args)}):")
        elif isinstance(node, ast.AnnAssign):
            name = ast.unparse(node.target)
            code = f"{name} = {ast.unparse(node.value)}" if node.value else ""
            node.annotation = ast.Constant(None)
            self._reword(node, node.end_lineno, code)

    def _reword(self, node: ast.stmt, last: int | None, code: str) -> None:
        """A comment at the end stays, unless it was for a checker."""
        first, final = self.lines[node.lineno - 1] or "", self.lines[(last or 0) - 1] or ""
        indent = first[: len(first) - len(first.lstrip())]
        remark = re.search(r"  # (?!noqa|type:).*", final)
        self._replace(node.lineno - 1, last or 0)
        if code:
            self.lines[node.lineno - 1] = indent + code + (remark[0] if remark else "")

    def _replace(self, start: int, stop: int) -> None:
        self.lines[start:stop] = [None] * (stop - start)


def _is_false(test: ast.expr, absent: Set[str]) -> bool:
    if isinstance(test, ast.BoolOp):
        values = [_is_false(value, absent) for value in test.values]
        return any(values) if isinstance(test.op, ast.And) else all(values)
    return isinstance(test, ast.Attribute | ast.Call) and ast.unparse(test) in absent


def _always_leaves(statement: ast.stmt, absent: Set[str]) -> bool:
    match statement:
        case ast.If(ast.UnaryOp(ast.Not(), test), [*_, ast.Return() | ast.Raise()], []):
            return _is_false(test, absent)
    return False


def _is_never_entered(statement: ast.stmt, absent: Set[str]) -> bool:
    match statement:
        case ast.If(test, _, []) | ast.For(_, test, _, []):
            return _is_false(test, absent)
    return False


def _statements(node: ast.AST) -> Iterator[ast.stmt]:
    for name in ("body", "orelse", "handlers", "finalbody", "cases"):
        for each in getattr(node, name, ()):
            yield each
            yield from _statements(each)


def _cut_branches(node: ast.AST, absent: Set[str], text: _Text) -> None:
    """From the tree and from the text."""
    blocks = [getattr(node, name, None) for name in ("body", "orelse", "handlers")]
    for block in (each for each in blocks if isinstance(each, list)):
        for each in list(block):
            if _is_never_entered(each, absent) and len(block) > 1:
                block.remove(each)
                text.remove(each)
            elif _always_leaves(each, absent):
                k = block.index(each)
                for later in block[k + 1 :]:
                    text.remove(later)
                text.unwrap(each)
                block[k:] = each.body
                break
            else:
                _cut_branches(each, absent, text)


def _cut_definitions(tree: ast.Module, used: Set[str], idle: Set[str], text: _Text) -> None:
    """Functions, classes, methods and constants that nothing reads, or only such as they."""
    left = {each: _reads(each) for each in _definitions(tree.body)}
    reads = Counter(used)
    for each in tree.body:
        reads.update(left[each])
    while unused := [x for x, own in left.items() if _is_unused(x, reads, own, idle)]:
        for each in unused:
            text.remove(each)
            own = left.pop(each)
            reads -= Counter() if isinstance(each, ast.ClassDef) else own
            if isinstance(each, ast.ClassDef):  # its methods go with it
                reads -= sum((left.pop(x, Counter()) for x in each.body), Counter())
                break
    for node in _statements(tree):
        for each in node.body if isinstance(node, ast.ClassDef | ast.FunctionDef) else ():
            name = _attribute_set_by(each, in_a_class=isinstance(node, ast.ClassDef))
            if name and not reads[f".{name}"]:
                text.remove(each)


def _attribute_set_by(statement: ast.stmt, in_a_class: bool) -> str | None:
    """If it only gives one a constant, or an empty dict."""
    match statement:
        case ast.AnnAssign(target, _, ast.Constant() | ast.Dict([])) | ast.Assign(
            [target], ast.Constant()
        ):
            return getattr(target, "id" if in_a_class else "attr", None)
    return None


def _definitions(statements: Iterable[ast.stmt]) -> Iterator[ast.stmt]:
    for each in statements:
        yield each
        if isinstance(each, ast.ClassDef):
            yield from (x for x in each.body if isinstance(x, ast.FunctionDef))


def _is_unused(statement: ast.stmt, reads: Counter[str], own: Counter[str], idle: Set[str]) -> bool:
    def is_read(name: str) -> bool:
        return reads[name] > own[name]

    if isinstance(statement, ast.FunctionDef) and statement.col_offset:
        name = statement.name
        return name in idle or not (name.startswith("__") or is_read(f".{name}"))
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return not is_read(statement.name)
    stored = [n for n in ast.walk(statement) if isinstance(getattr(n, "ctx", None), ast.Store)]
    return bool(stored) and not any(is_read(getattr(n, "id", "")) for n in stored)


def _reads(tree: ast.AST) -> Counter[str]:
    found, pending = Counter[str](), [tree]
    while pending:
        if isinstance(node := pending.pop(), ast.Name):
            found[node.id] += isinstance(node.ctx, ast.Load)
            continue
        if isinstance(node, ast.Attribute):
            found[f".{node.attr}"] += isinstance(node.ctx, ast.Load)
        pending += ast.iter_child_nodes(node)
    return +found
