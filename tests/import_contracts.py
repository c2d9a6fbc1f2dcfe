"""Contracts for import-linter that its own kinds cannot state."""

import ast
import graphlib
import importlib.util
from pathlib import Path

from importlinter import Contract, ContractCheck, output

_OF_LIBRARIES = {"_replace", "_asdict", "_repr_html_", "_exit"}


class _Listing(Contract):
    def check(self, graph, verbose):
        roots = tuple(self.session_options["root_packages"])
        faults = list(self.faults(graph, roots))
        return ContractCheck(kept=not faults, metadata={"faults": faults})

    def render_broken_contract(self, check):
        for fault in check.metadata["faults"]:
            output.print_error(fault, bold=False)


class OwnNames(_Listing):
    """`a.b._c` may be imported only from within `a.b`, whether `_c` is a module or a name in one."""

    def faults(self, graph, roots):
        for root in roots:
            folder = Path(importlib.util.find_spec(root).origin).parent
            for file in sorted(folder.rglob("*.py")):
                importer = file.relative_to(folder.parent).with_suffix("").parts
                for imported in _imported_names(file):
                    owners = [imported[:at] for at, part in enumerate(imported) if _is_underscored(part)]
                    if imported[0] in roots and any(importer[: len(owner)] != owner for owner in owners):
                        yield f"{'.'.join(importer)} imports {'.'.join(imported)}"


class OwnAttributes(_Listing):
    """`thing._name` may be used only in the package of `labkit` that defines `_name`."""

    def faults(self, graph, roots):
        folder = Path(importlib.util.find_spec("labkit").origin).parent
        for package in sorted(path for path in folder.iterdir() if (path / "__init__.py").exists()):
            trees = {file: ast.parse(file.read_text(encoding="utf-8")) for file in sorted(package.rglob("*.py"))}
            own = {name for tree in trees.values() for name in _defined_names(tree)} | _OF_LIBRARIES
            for file, tree in trees.items():
                for node in ast.walk(tree):
                    is_foreign = isinstance(node, ast.Attribute) and _is_underscored(node.attr) and node.attr not in own
                    if is_foreign and not (isinstance(node.value, ast.Name) and node.value.id == "self"):
                        yield f"{file.relative_to(folder)}:{node.lineno} uses {node.attr}"


class NoCircles(_Listing):
    """Imports inside functions and those for type checking count too."""

    def faults(self, graph, roots):
        modules = sorted(module for module in graph.modules if module.partition(".")[0] in roots)
        imports = {module: graph.find_modules_directly_imported_by(module) for module in modules}
        try:
            graphlib.TopologicalSorter(imports).prepare()
        except graphlib.CycleError as error:
            yield " <- ".join(error.args[1])


def _imported_names(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (tuple((prefix + alias.name).split(".")) for alias in node.names)


def _defined_names(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            yield node.name
        elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield node.id if isinstance(node, ast.Name) else node.attr


def _is_underscored(name):
    return name.startswith("_") and not name.startswith("__")
