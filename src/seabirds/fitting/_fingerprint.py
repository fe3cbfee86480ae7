"""Digests of a function or an argument, the same in every Python process.

The rule is in the notes of `parallel.run`. A hash of the pickle would not do:
it changes with the order of a set, the layout of a table in memory and the
name of a notebook's kernel, and holds only the name of a module's function.
Stores hold these digests, so a new recipe needs a new version of the store.
"""

import functools
import hashlib
import inspect
import os
import pathlib
import random
import sys
import warnings
from collections import deque
from collections.abc import Hashable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from seabirds.fitting import _user_code
from seabirds.fitting._user_code import is_pythons, is_users

WHOLE = "<whole>"  # the label of the value itself
# What these libraries pickle is an object's content, and nothing random.
LIBRARIES = ("numpy", "pandas", "scipy", "seabirds", "xarray")
_COMPILED = (
    *("code", "consts", "names", "exceptiontable"),
    *("argcount", "kwonlyargcount", "varnames", "freevars"),
)


class Fingerprint:
    """Digest a value and, under its own label, each thing that it names.

    Attributes
    ----------
    parts
        The digests of each label. Code has two, compiled and as source, and
        either vouches for it. What cannot be read has none.
    unsure
        Labels that may change though nobody edits them, as a cache does.
    versioned
        Labels whose digests may change with Python or a library.
    """

    def __init__(self, value: object) -> None:
        self.parts: dict[str, list[str]] = {}
        self.unsure: set[str] = set()
        self.versioned: set[str] = set()
        self._labels: dict[Hashable, tuple[str, object]] = {}
        self._waiting: deque[tuple[str, object]] = deque()
        self._name(WHOLE, value, self)
        with warnings.catch_warnings(action="ignore"):
            while self._waiting:
                self._label, value = self._waiting.popleft()
                self._seen: dict[int, tuple[str, object]] = {}
                self.parts[self._label] = [self._digest(value)]
                if isinstance(value, CodeType):
                    if source := _user_code.source(value):
                        self.parts[self._label].append(digest(source))
                    else:
                        self.versioned.add(self._label)

    def _name(self, label: str, value: object, owner: object) -> str:
        """Give a value a label that no other has, and digest it later."""
        key = label, id(owner)
        if key not in self._labels:
            while label in self.parts:
                label += "'"
            self.parts[label], self._labels[key] = [], (label, owner)
            self._waiting.append((label, value))
        return self._labels[key][0]

    def _digest(self, value: object) -> str:
        if type(value) is str and ("." in value or os.sep in value):
            self._note_file(value)
        if value is None or type(value) in (bool, int, float, complex, str):
            return digest(value)
        if id(value) not in self._seen:
            # Each value is held, so that no other can take its id.
            self._seen[id(value)] = "cycle", value
            try:
                pieces = [self._digest(p) for p in self._take_apart(value)]
            except Exception:  # any object's own code may run, and fail
                pieces = [kind := type(value).__name__]
                self.parts[f"a {kind} in {self._label}"] = []
            self._seen[id(value)] = digest(pieces), value
        return self._seen[id(value)][0]

    def _note_file(self, path: str) -> None:
        if os.path.isfile(path) and os.access(path, os.R_OK):
            with open(path, "rb") as file:
                content = hashlib.file_digest(file, "sha256").hexdigest()
            self.parts[f"the file {path}"] = [content[:16]]
            self.unsure.add(f"the file {path}")

    def _take_apart(self, value: Any) -> list[object]:
        kind = type(value)
        if kind in (list, tuple):
            return [kind.__name__, *value]
        if kind is dict:
            return ["dict", *value, *value.values()]
        if kind in (set, frozenset):
            return [kind.__name__, *sorted(map(self._digest, value))]
        if kind is bytes:
            return ["bytes", hashlib.sha256(value).hexdigest()]
        if kind is np.ndarray or isinstance(value, np.generic):
            boxed = value.dtype.hasobject
            cells = value.tolist() if boxed else value.tobytes()
            return [kind.__name__, repr(value.dtype), value.shape, cells]
        if kind is pd.DataFrame:
            columns = [_cells(column) for _, column in value.items()]
            return ["table", value.index, value.columns, value.attrs, columns]
        if kind is pd.Series:
            labels = value.name, value.index, value.attrs
            return ["series", labels, _cells(value)]
        if isinstance(value, pd.Index):
            step = getattr(value, "freqstr", None)
            return ["index", list(value.names), step, _cells(value)]
        if isinstance(value, ExtensionArray):
            return ["column", _cells(value)]
        if isinstance(value, pathlib.PurePath):
            return ["path", str(value)]
        if kind is CodeType:
            fields = [getattr(value, f"co_{name}") for name in _COMPILED]
            return ["code", *inspect.getargs(value), *fields]
        if kind is FunctionType and is_users(value):
            return ["function", *self._follow(value)]
        self.versioned.add(self._label)
        if isinstance(value, FunctionType | type | ModuleType):
            return self._definition(value)
        return self._object(value)

    def _follow(self, function: FunctionType) -> Iterator[str]:
        """Yield the labels of a function's code, and of all that it names."""
        code = function.__code__
        yield self._name(f"the code of {code.co_qualname}", code, code)
        if _user_code.hides_names(code):
            self.parts[f"what {code.co_name} imports or looks up"] = []
        named = [
            (name, f"{code.co_name}.{name}", value, function)
            for name, value in _user_code.bound(function).items()
        ] + [
            (name, name, names[name], names)
            for name, names in _user_code.globals_read(function)
        ]
        written = _user_code.names_written(code)
        for name, label, value, owner in named:
            yield (label := self._name(label, value, owner))
            if name in written:
                self.unsure.add(label)

    def _definition(self, value: Any) -> list[object]:
        """Know the user's class or module by its members, others by name."""
        name = getattr(value, "__qualname__", value.__name__)
        if not is_users(value):
            home = getattr(value, "__module__", "")
            made = isinstance(value, FunctionType) and (
                "<" in name or is_users(sys.modules.get(home))
            )
            return ["library", home, name, made and _user_code.bound(value)]
        members = [
            self._name(f"{name}.{key}", member, value)
            for key, member in sorted(vars(value).items())
            if key != "_abc_impl"
            and (callable(member) or not key[:2] == key[-2:] == "__")
        ]
        return [type(value), name, getattr(value, "__bases__", ()), members]

    def _object(self, value: Any) -> list[object]:
        """Take an object apart as pickle does, less its caches."""
        kind = type(value)
        package = kind.__module__.partition(".")[0]
        wrapped = getattr(value, "__dict__", {}).get("__wrapped__")
        if not (package in LIBRARIES or is_pythons(package) or is_users(kind)):
            if wrapped is None:
                raise TypeError("its library may keep anything in it")
            return [kind, wrapped]  # such as a Numba function
        if value is np.random.mtrand._rand or value is vars(random)["_inst"]:
            return [kind, "the shared generator"]
        if package == "xarray" and hasattr(value, "to_dict"):
            how = {} if hasattr(value, "children") else {"data": "array"}
            return [kind, value.to_dict(**how)]
        reduce = cloudpickle.Pickler.dispatch_table.get(kind)
        state = reduce(value) if reduce else value.__reduce_ex__(4)
        if isinstance(state, str):
            return [kind, getattr(value, "__module__", ""), state, wrapped]
        if isinstance(value, set | frozenset):
            state = state[0], set(value), *state[2:]
        pieces = [list(p) if isinstance(p, Iterator) else p for p in state]
        if pieces[2:] and isinstance(pieces[2], dict | None):
            held = pieces[2] or {}
            pieces[2] = {k: held[k] for k in held if not _is_cache(kind, k)}
        return [kind, *pieces]


def _is_cache(kind: type, name: object) -> bool:
    """Say whether an attribute only saves working something out again."""
    if kind.__module__.startswith("seabirds.recapture") and name == "_limits":
        return True  # a fit's profile limits, found when they are first shown
    member = getattr(kind, str(name), None)
    return isinstance(member, functools.cached_property)


def _cells(column: pd.Series | pd.Index | ExtensionArray) -> object:
    if isinstance(column.dtype, np.dtype):
        return column.to_numpy()
    return column.dtype, column.tolist()


def digest(plain: object) -> str:
    """Digest a number, a string, None, or a list of those."""
    return hashlib.sha256(ascii(plain).encode()).hexdigest()[:16]
