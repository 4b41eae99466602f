"""Gives a loaded module's functions new code."""

import ast
import os
from collections.abc import Callable
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any


class Rewriter(ast.NodeTransformer):
    def __init__(self, rewrite: Callable[[ast.AST], Any]) -> None:
        self._rewrite = rewrite

    def visit(self, node: ast.AST) -> Any:
        return self._rewrite(self.generic_visit(node))


class Module:
    """A module of the product, whose functions can be given new code after everything has imported them."""

    def __init__(self, path: str, functions: list[FunctionType]) -> None:
        self.path = path
        self.tree = ast.parse(Path(path).read_text())
        self._functions = functions

    def rewrite(self, rewrite: Callable[[ast.AST], Any]) -> None:
        """Spoils the tree, so it is for a fork."""
        tree = ast.fix_missing_locations(Rewriter(rewrite).visit(self.tree))
        codes = [compile(tree, os.path.abspath(self.path), "exec")]
        for code in codes:
            codes += [each for each in code.co_consts if isinstance(each, CodeType)]
        by_place = {(code.co_qualname, code.co_firstlineno): code for code in codes}
        for function in self._functions:
            function.__code__ = by_place[function.__code__.co_qualname, function.__code__.co_firstlineno]

    def add_probes(self, reached: set[str]) -> None:
        """Has each statement note its place, on any thread. This is far quicker than tracing."""

        def probed(node: ast.AST) -> Any:
            if not isinstance(node, ast.stmt):
                return node
            probe = ast.Call(ast.Name("_reach", ast.Load()), [ast.Constant(f"{self.path}:{node.lineno}")], [])
            return [ast.copy_location(ast.Expr(probe), node), node]

        self.rewrite(probed)
        for function in self._functions:
            function.__globals__["_reach"] = reached.add
