"""Which code the user wrote, what its source is, and what it names."""

import ast
import dis
import functools
import importlib.util
import linecache
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

# Ways to reach a value without naming it, such as table.query("n > @least").
_LOOKS_UP = {
    *("globals", "eval", "exec", "query", "environ", "getenv"),
    *("modules", "import_module", "__import__"),
}
_FILLS = {"append", "extend", "add", "update", "setdefault", "pop", "clear"}


def is_users(value: object) -> bool:
    """Say whether the user wrote a function, a class or a module."""
    if isinstance(value, FunctionType):
        names = value.__globals__
    elif isinstance(value, ModuleType):
        names = vars(value)
    elif not isinstance(value, type):
        return False
    elif value.__module__ == "builtins":  # or made by a bare exec
        return isinstance(vars(value).get("__module__"), str)
    else:
        names = getattr(sys.modules.get(value.__module__), "__dict__", {})
    top = (names.get("__name__") or "").partition(".")[0]
    file = getattr(sys.modules.get(top), "__file__", None)
    return _is_users_file(top, names.get("__file__") or file)


def is_pythons(package: str) -> bool:
    """Say whether a package is part of Python, or of Cython's runtime."""
    return package in sys.stdlib_module_names or package.startswith("_cython")


@functools.cache
def _is_users_file(top: str, file: str | None) -> bool:
    if file is None or file in ("built-in", "frozen"):
        return not is_pythons(top)
    path = Path(file)
    return top == "__main__" or not (
        {"site-packages", "dist-packages"} & set(path.parts)
        or path.is_relative_to(sysconfig.get_path("stdlib"))
        or path.is_relative_to(Path(__file__).parents[1])
    )


def source(code: CodeType) -> str | None:
    """Give a function's source, free of comments, docstrings and layout.

    There is none for a lambda, for what `exec` made, or if the file has been
    edited since it was imported.
    """
    linecache.checkcache(code.co_filename)
    return _sources("".join(linecache.getlines(code.co_filename))).get(code)


@functools.lru_cache(64)
def _sources(text: str) -> dict[CodeType, str]:
    """Compile a file or a cell, to learn which code each `def` gives."""
    try:
        tree = ast.parse(text)
        # A file is compiled whole, and a cell a statement at a time.
        units = [tree, *(ast.Module([line], []) for line in tree.body)]
        compiled = [compile(unit, "", "exec") for unit in units]
    except (SyntaxError, ValueError):
        return {}
    found = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            if ast.get_docstring(node) is not None:
                node.body = node.body[1:] or [ast.Pass()]
            first = node.decorator_list[0] if node.decorator_list else node
            found[node.name, first.lineno] = node
    return {
        code: ast.unparse(found[place])
        for unit in compiled
        for code in _nested(unit)
        if (place := (code.co_name, code.co_firstlineno)) in found
    }


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


@functools.lru_cache(256)
def _steps(code: CodeType) -> list[dis.Instruction]:
    steps = (s for part in _nested(code) for s in dis.get_instructions(part))
    return [step for step in steps if step.opname != "EXTENDED_ARG"]


def bound(function: FunctionType) -> dict[str, object]:
    """Give the defaults, closure and attributes of a function, by name."""
    code = function.__code__
    names = code.co_varnames[: code.co_argcount][::-1]
    found = dict(zip(names, (function.__defaults__ or ())[::-1], strict=False))
    found |= function.__kwdefaults__ or {}
    cells = function.__closure__ or ()
    for name, cell in zip(code.co_freevars, cells, strict=True):
        with suppress(ValueError):  # not yet assigned
            found[name] = cell.cell_contents
    for name, value in vars(function).items():
        found[f"{name}'" if name in found else name] = value
    return found


def globals_read(function: FunctionType) -> list[tuple[str, dict]]:
    """Give each global that a function reads, and the namespace it is in.

    Of the user's own module ``mine``, ``mine.scale`` reads only ``scale``.
    """
    found, steps = {}, _steps(function.__code__)
    for at, step in enumerate(steps):
        name, names = step.argval, function.__globals__
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and name in names:
            while (
                isinstance(module := names[name], ModuleType)
                and is_users(module)
                and steps[at := at + 1].opname == "LOAD_ATTR"
                and steps[at].argval in vars(module)
            ):
                name, names = steps[at].argval, vars(module)
            found[name, id(names)] = name, names
    return sorted(found.values(), key=lambda pair: pair[0])


def hides_names(code: CodeType) -> bool:
    """Say whether code looks names up, or imports a module of the user's."""
    steps = _steps(code)
    for at, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            top, relative = step.argval.partition(".")[0], steps[at - 2].argval
            if relative or top == "__main__":
                return True
            spec = importlib.util.find_spec(top)
            if spec is None or _is_users_file(top, spec.origin):
                return True
    return any(_LOOKS_UP & set(part.co_names) for part in _nested(code))


def names_written(code: CodeType) -> set[str]:
    """Give the names in ``global n``, ``memo[k] = 1``, ``log.append(x)``."""
    names = set()
    for node in ast.walk(ast.parse(source(code) or "")):
        if isinstance(node, ast.Global | ast.Nonlocal):
            names.update(node.names)
        elif isinstance(node, ast.Attribute | ast.Subscript) and (
            not isinstance(node.ctx, ast.Load)
            or getattr(node, "attr", "") in _FILLS
        ):
            names.update(ast.unparse(node).partition("[")[0].split("."))
    return names
