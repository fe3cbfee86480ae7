"""Download and verify the book's real data, or gather them for a class."""

import argparse
import os
import stat
import sys
from collections.abc import Sequence
from pathlib import Path

from seabirds.errors import DataError
from seabirds.files import _download, registry

# Folders that several studies share.
ALSO_NEEDS = {"macaroni": ["sst"], "pygoscelis": ["sst"]}
GIVE_UP_AFTER = 3  # files in a row for which the host fails


def needed(studies: Sequence[str]) -> list[str]:
    """Name every file that the studies' notebooks read, or else all files."""
    folders = [f for s in studies for f in (s, *ALSO_NEEDS.get(s, []))]
    tables = [registry.files(f) for f in folders] or [registry.files()]
    return list(dict.fromkeys(name for t in tables for name in t.index))


def gather(names: Sequence[str], folder: Path | None) -> int:
    """Get as many of the files as can be had, and count them."""
    got = failures = 0
    for name in names:
        try:
            if folder is None:
                registry.fetch(name)
            else:
                share(name, folder / name)
        except (DataError, OSError) as error:
            print(error, file=sys.stderr)
            failures += _download.host_failed(error.__cause__)
            if failures == GIVE_UP_AFTER:
                print(
                    "The host is busy or out of reach, so the rest were not "
                    "tried. Run this again later: it keeps what it has.",
                    file=sys.stderr,
                )
                break
        else:
            got, failures = got + 1, 0
    return got


def share(name: str, target: Path) -> None:
    """Put a verified copy at `target`, which every account may read."""
    if not target.exists():
        content = registry.fetch(name).read_bytes()
        for parent in reversed(target.parents):
            # A folder that was there already may hold private files.
            if not parent.exists():
                parent.mkdir()
                _allow(parent, 0o555)
        _download.save(content, target)
    sha256 = registry.files()["sha256"][name]
    _download.verified(target, sha256, "Remove it, and run this again.")
    _allow(target, 0o444)


def _allow(path: Path, bits: int) -> None:
    mode = stat.S_IMODE(path.stat().st_mode)
    if mode & bits != bits:
        path.chmod(mode | bits)


def closed(paths: Sequence[Path]) -> list[Path]:
    """List the folders above some files that other accounts cannot enter."""
    above = {parent for p in paths if p.exists() for parent in p.parents}
    return sorted(p for p in above if not p.stat().st_mode & stat.S_IXOTH)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. Its status is 1 if any file is missing."""
    parser = argparse.ArgumentParser(
        prog="python -m seabirds.files", description=__doc__
    )
    parser.add_argument(
        "studies", nargs="*", help="such as guano-birds; by default, all"
    )
    parser.add_argument(
        "--to",
        metavar="FOLDER",
        type=lambda text: Path(text).expanduser().resolve(),
        help="also copy the files here, readable by every account",
    )
    chosen = parser.parse_args(arguments)
    try:
        names = needed(chosen.studies)
    except DataError as error:
        parser.error(str(error))
    got = gather(names, chosen.to)
    print(f"{got} of {len(names)} files are here and verified.")
    if chosen.to and got:
        print(f"Students set SEABIRDS_DATA to {chosen.to}")
        paths = [chosen.to / name for name in names]
        for folder in closed(paths) if os.name == "posix" else []:
            print(
                f"Other accounts cannot enter {folder}. Choose another "
                "place, or open that folder with chmod o+x.",
                file=sys.stderr,
            )
    return int(got < len(names))


if __name__ == "__main__":
    sys.exit(main())
