"""The small breaks that can be made in a module's functions."""

import ast
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

PAIRS: list[tuple[Any, Any]] = [(ast.Add, ast.Sub), (ast.Mult, ast.Div), (ast.BitOr, ast.BitAnd), ("min", "max")]
PAIRS += [(ast.LShift, ast.RShift), (ast.Eq, ast.NotEq), (ast.Is, ast.IsNot), (ast.In, ast.NotIn), ("any", "all")]
PAIRS += [(ast.Lt, ast.GtE), (ast.Gt, ast.LtE)]
OPPOSITES = dict(PAIRS) | {second: first for first, second in PAIRS} | {ast.FloorDiv: ast.Mult}


@dataclass
class Mutant:
    path: str
    function: str
    statement: ast.stmt
    old: ast.expr | ast.stmt
    new: ast.expr | ast.stmt
    name: str = ""  # within its file, and with no line number, so that it outlasts edits elsewhere

    @property
    def place(self) -> str:
        return f"{self.path}:{self.statement.lineno}"

    @property
    def change(self) -> str:
        old, new = self.old, self.new
        if isinstance(new, ast.If):
            return f"{ast.unparse(old)}  removed"
        if isinstance(old, ast.BoolOp) and not isinstance(new, ast.Constant):
            kept = [new, *getattr(new, "values", ())]
            return f"{ast.unparse(next(value for value in old.values if value not in kept))}  dropped"
        return f"{ast.unparse(old)}  -> {ast.unparse(new)}"

    def __str__(self) -> str:
        return f"{self.path} {self.name}"


def mutants_of(path: str, tree: ast.Module) -> list[Mutant]:
    mutants, seen = list(_mutants_in(path, tree)), Counter[str]()
    for mutant in mutants:
        name = f"{mutant.function.partition(':')[2]}: {mutant.change}"
        seen[name] += 1
        mutant.name = name + f"  #{seen[name]}" * (seen[name] > 1)
    return mutants


def _changes(node: ast.AST, *, is_condition: bool) -> Iterator[ast.expr | ast.stmt]:
    """What may stand in the place of `node`."""
    if is_condition and not isinstance(node, ast.Constant):
        yield from (ast.Constant(True), ast.Constant(False))
    match node:
        case ast.BoolOp(op, values):
            for dropped in values:
                rest = [value for value in values if value is not dropped]
                yield ast.BoolOp(op, rest) if rest[1:] else rest[0]
        case ast.UnaryOp(ast.Not(), operand) if not is_condition:
            yield operand
        case ast.Compare(left, [op, *more], right) if not is_condition:
            yield ast.Compare(left, [OPPOSITES[type(op)](), *more], right)
        case ast.BinOp(left, op, right) if type(op) in OPPOSITES:
            yield ast.BinOp(left, OPPOSITES[type(op)](), right)
        case ast.Name(name) if name in OPPOSITES:
            yield ast.Name(OPPOSITES[name], ast.Load())
        case ast.Constant(bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(int(value) | float(value)):
            yield ast.Constant(value + 1)
        case ast.Expr(ast.Constant()) | ast.Assign([ast.Name()]):
            pass  # a docstring, or a local whose loss is a mere NameError
        case (
            ast.Expr() | ast.Assign() | ast.AugAssign() | ast.Raise() | ast.Return(None) | ast.Break() | ast.Continue()
        ):
            yield ast.If(ast.Constant(False), [node], [])  # not `pass`, so that a generator stays one


def _mutants_in(path: str, node: ast.AST, function: str = "", statement: ast.stmt | None = None) -> Iterator[Mutant]:
    for field, value in ast.iter_fields(node):
        defines = isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef)
        if field == "annotation" or (defines and field != "body"):
            continue
        inside = function or (getattr(node, "name", "") if defines else "")
        for child in value if isinstance(value, list) else [value]:
            if not isinstance(child, ast.AST) or isinstance(child, ast.Assert | ast.JoinedStr):
                continue
            own = child if isinstance(child, ast.stmt) else statement
            if inside and own and isinstance(child, ast.expr | ast.stmt):
                for new in _changes(child, is_condition=field in ("test", "ifs")):
                    yield Mutant(path, f"{path}:{inside}", own, child, new)
            yield from _mutants_in(path, child, inside, own)
