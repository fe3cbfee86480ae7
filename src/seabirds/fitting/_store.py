"""The file in which `parallel.run` keeps finished tasks.

The format is set out in chapters/api/fitting.md. Every later release must
read versions 1 to 3.
"""

import functools
import importlib.metadata
import json
import math
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from seabirds._core._warn import warn
from seabirds.errors import DataError
from seabirds.fitting._fingerprint import LIBRARIES, WHOLE, Fingerprint, digest
from seabirds.fitting._workers import Function, Jobs, Outcome, Value

FORMAT = "seabirds.parallel"
VERSION = 3
HEADER = json.dumps({"format": FORMAT, "version": VERSION}).encode() + b"\n"
_OLD_VERSION = re.compile(rb'("version"\s*:\s*)[12]')

# The labels and digests of what tasks in this process have changed, such as a
# cache. Met again in that state, it is not taken for an edit.
_LEFT_BY_TASKS: set[tuple[str, ...]] = set()


class Store:
    """One JSON line for each finished task, with a note of what made it."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        function: Function,
        jobs: Jobs,
        seed: int,
    ) -> None:
        self.path = Path(path).expanduser()
        self.function, self.jobs, self.seed = function, jobs, seed
        self.code = Fingerprint(function)
        self.code.unsure.update(
            label
            for label, digests in self.code.parts.items()
            if (label, *digests) in _LEFT_BY_TASKS
        )
        self.arguments = {n: Fingerprint(job[0]) for n, job in jobs.items()}

    def resume(self) -> dict[str, Outcome]:
        """Give the results so far, and make the file ready for more."""
        try:
            text = self.path.read_bytes() if self.path.exists() else b""
            if b"\n" not in text and HEADER.startswith(_upgraded(text)):
                self.path.parent.mkdir(parents=True, exist_ok=True)
                self.path.write_bytes(HEADER)
                return {}
            *lines, unfinished = text.split(b"\n")
            self._check_header(lines[0] if lines else b"")
            results = self._read(lines[1:])
            if unfinished:
                os.truncate(self.path, len(text) - len(unfinished))
        except OSError as error:
            raise DataError(
                f"{self.path} cannot be used as a store: {error.strerror}."
            ) from error
        return results

    def append(self, name: str, outcome: Outcome) -> None:
        """Put one finished task on the disk."""
        record = {
            "key": json.loads(name),
            "seed": self.seed,
            "versions": _versions(),
            "function": _written(self.code),
            "argument": _written(self.arguments[name]),
        }
        if isinstance(outcome, str):
            record["error"] = outcome
        else:
            record["result"] = {k: _encode(v) for k, v in outcome.items()}
        with self.path.open("r+b") as file:
            if (header := file.readline()) != _upgraded(header):
                # One byte differs, so a crash leaves one version or the other.
                file.seek(0)
                _write(file, _upgraded(header))
            file.seek(0, os.SEEK_END)
            _write(file, json.dumps(record, allow_nan=False).encode() + b"\n")

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Remember what the tasks change, so as not to take it for an edit."""
        try:
            yield
        finally:
            _LEFT_BY_TASKS.update(
                (label, *digests)
                for label, digests in Fingerprint(self.function).parts.items()
                if digests[:1] != self.code.parts.get(label, digests)[:1]
            )

    def _check_header(self, line: bytes) -> None:
        try:
            header = json.loads(line)
        except ValueError:
            header = None
        if not isinstance(header, dict) or header.get("format") != FORMAT:
            raise DataError(
                f"{self.path}, line 1: this is not a store of parallel.run. "
                "Name another file."
            )
        if header.get("version") not in range(1, VERSION + 1):
            raise DataError(
                f"{self.path}, line 1: the store is of version "
                f"{header.get('version')!r}, and this release reads versions "
                f"up to {VERSION}. Upgrade seabirds."
            )

    def _read(self, lines: list[bytes]) -> dict[str, Outcome]:
        results: dict[str, Outcome] = {}
        doubts: set[str] = set()
        doubted = set()
        for number, line in enumerate(lines, start=2):
            where = f"{self.path}, line {number}"
            try:
                record = json.loads(line)
                name = json.dumps(record["key"])
                if "error" in record:
                    continue
                result = {k: _decode(v) for k, v in record["result"].items()}
                unchecked = set(self._check(name, record))
            except _Changed as change:
                raise DataError(
                    f"{where}: task {name} was run with another {change}. "
                    "Undo the change, name another store, or delete this one "
                    "to start afresh."
                ) from None
            except (ValueError, KeyError, TypeError, AttributeError) as error:
                raise DataError(
                    f"{where}: the line is damaged. Delete it, and its task "
                    "will run again."
                ) from error
            if name in self.jobs:
                results[name] = result
                doubts |= unchecked
                doubted |= {name} if unchecked else set()
        if doubts:
            warn(
                f"{self.path}: {len(doubted)} stored results are used, but "
                f"these could not be checked: {_list(doubts)}. If you have "
                "changed any of them, name another store."
            )
        return results

    def _check(self, name: str, record: dict[str, Any]) -> Iterator[str]:
        """Refuse a result of another call, and yield what is in doubt."""
        if record["seed"] != self.seed:
            raise _Changed(f"seed, {record['seed']}, and this is {self.seed}")
        if isinstance(record["function"], str):
            if name in self.jobs:
                yield from _check_old(record["argument"], self.jobs[name][0])
            return
        upgrades = [
            f"the version of {package} (it was {version})"
            for package, version in record["versions"].items()
            if version != _versions().get(package)
        ]
        yield from upgrades
        now = {"function": self.code, "argument": self.arguments.get(name)}
        for what, fingerprint in now.items():
            if fingerprint:
                yield from _compare(what, record[what], fingerprint, upgrades)


class _Changed(Exception):
    """A stored result is of another seed, function or argument."""


def _compare(
    what: str, then: dict[str, Any], now: Fingerprint, upgrades: list[str]
) -> Iterator[str]:
    """Refuse a fingerprint that has changed, and yield what is in doubt.

    A label that only one side has needs no check: the part that names it
    differs too.
    """
    changed = set()
    for label in then["parts"].keys() | now.parts.keys():
        old, new = then["parts"].get(label), now.parts.get(label)
        called = label.replace(WHOLE, f"the {what}")
        if [] in (old, new):
            yield f"{called} (it cannot be read)"
        elif old is None or new is None or set(old) & set(new):
            continue
        elif label in then["unsure"] or label in now.unsure:
            yield f"{called} (it differs, but the tasks may write to it)"
        elif upgrades and label in now.versioned:
            yield f"{called} (it differs, but so do the versions)"
        else:
            changed.add(label)
    if named := changed - {WHOLE}:
        raise _Changed(f"{what}, since {_list(named)} changed")
    if changed:
        raise _Changed(what)


def _check_old(stored: str, argument: object) -> Iterator[str]:
    """Check a line of version 1 or 2, whose key and seed are the task's.

    Of its digests, only that of one number or string can still be made.
    """
    why = "(stored in version 1 or 2, and matched by key and seed)"
    if type(argument) not in (bool, int, float, str, type(None)):
        yield f"the function and the arguments {why}"
    elif stored == digest(argument):
        yield f"the function {why}"
    else:
        raise _Changed("argument")


@functools.cache
def _versions() -> dict[str, str]:
    versions = {"Python": "{}.{}".format(*sys.version_info)}
    for package in LIBRARIES:
        with suppress(importlib.metadata.PackageNotFoundError):
            versions[package] = importlib.metadata.version(package)
    return versions


def _written(fingerprint: Fingerprint) -> dict[str, object]:
    return {"parts": fingerprint.parts, "unsure": sorted(fingerprint.unsure)}


def _upgraded(header: bytes) -> bytes:
    return _OLD_VERSION.sub(rb"\g<1>%d" % VERSION, header)


def _write(file: BinaryIO, text: bytes) -> None:
    file.write(text)
    file.flush()
    os.fsync(file.fileno())


def _list(labels: set[str], most: int = 20) -> str:
    more = f" and {len(labels) - most} more" if len(labels) > most else ""
    return ", ".join(sorted(labels)[:most]) + more


def _encode(value: Value) -> Value | dict[str, str]:
    """Spell out NaN and the infinities, which JSON lacks."""
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": repr(value)}
    return value


def _decode(value: Value | dict[str, str]) -> Value:
    if isinstance(value, list):
        raise TypeError("a result is never a list")
    return float(value["float"]) if isinstance(value, dict) else value
