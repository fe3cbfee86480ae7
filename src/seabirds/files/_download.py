"""Download one file, waiting for a host that is busy but not for one absent.

A class shares one address, and GitHub limits downloads by address. So a reply
of 429 (too many requests) is routine, and must not cost anyone the real data.
"""

import hashlib
import math
import random
import sys
import time
import uuid
from collections.abc import Mapping
from email.utils import formatdate, mktime_tz, parsedate_tz
from pathlib import Path

import pooch
import requests
from tqdm import tqdm
from urllib3.exceptions import MaxRetryError

from seabirds._core import _settings
from seabirds.errors import DataError, DataUnavailableError

PATIENCE = 120  # seconds, after which one file is given up
TIMEOUT = (10, 30)  # seconds to connect, and of silence once connected
TRIES_IF_BUSY, TRIES_IF_CUT_OFF = 7, 3


def download(name: str, url: str, sha256: str, target: Path) -> None:
    """Save a file at `target`, if and only if its checksum is right."""
    try:
        content = _patiently(name, url)
        if hashlib.sha256(content).hexdigest() != sha256:
            raise DataError(
                f"The download of {name} from {url} is corrupt or "
                "incomplete: its checksum is not the registered one. Nothing "
                "was saved; try again."
            )
        save(content, target)
    except OSError as error:  # which includes every error of requests
        raise DataUnavailableError(
            f"{name} could not be downloaded from {url} into "
            f"{target.parent}, and nothing was saved: {error}"
        ) from error


def verified(path: Path, sha256: str, advice: str) -> Path:
    """Give back the path of a file, if its checksum is right."""
    if pooch.file_hash(path) != sha256:
        raise DataError(
            f"{path} is corrupt, incomplete or edited: its checksum is not "
            f"the registered one. {advice}"
        )
    return path


def save(content: bytes, target: Path) -> None:
    """Write a file whole or not at all, with a new file's permissions."""
    target.parent.mkdir(parents=True, exist_ok=True)
    part = target.with_name(f"{uuid.uuid4().hex}.part")
    try:
        part.write_bytes(content)
        part.replace(target)
    finally:
        part.unlink(missing_ok=True)


def host_failed(error: BaseException | None) -> bool:
    """Say whether the host or the network is at fault, and not one file."""
    if isinstance(error, requests.HTTPError) and error.response is not None:
        status = error.response.status_code
        return status in (408, 429) or status >= 500
    return isinstance(error, requests.RequestException)


def _patiently(name: str, url: str) -> bytes:
    """Retry with exponential back-off, never sooner than the host asks."""
    tried, spent = 0, 0.0
    while True:
        tried, start = tried + 1, time.monotonic()
        try:
            return _get(name, url)
        except requests.RequestException as error:
            if tried >= _tries(error):
                raise
            # At random, so that a class does not come back all at once.
            pause = 2 ** (tried - 1) * random.SystemRandom().uniform(1, 1.5)
            asked = _retry_after(error.response)
            pause = max(pause, asked)
            spent += time.monotonic() - start + pause
            if spent > PATIENCE:
                if asked:
                    error.args = (f"{error}. Try again in {asked:.0f} s.",)
                raise
        if _settings.mode() == "live":
            print(
                f"{name}: the host is busy. Trying again in {pause:.0f} s.",
                file=_settings.watched() or sys.stderr,
                flush=True,
            )
        time.sleep(pause)


def _tries(error: requests.RequestException) -> int:
    never_connected = error.args and isinstance(error.args[0], MaxRetryError)
    if never_connected or not host_failed(error):
        return 1
    return TRIES_IF_CUT_OFF if error.response is None else TRIES_IF_BUSY


def _retry_after(reply: requests.Response | None) -> float:
    """Read the wait that a reply asks for, in seconds or as a date."""
    headers: Mapping[str, str] = {} if reply is None else reply.headers
    asked = headers.get("Retry-After", "").strip()
    # By the host's clock, since ours may be wrong.
    then, now = map(parsedate_tz, (asked, headers.get("Date") or formatdate()))
    try:
        wait = (
            mktime_tz(then) - mktime_tz(now) if then and now else float(asked)
        )
    except (ValueError, OverflowError):
        return 0
    return max(0, wait)


def _get(name: str, url: str) -> bytes:
    stream = _settings.watched()
    with requests.get(url, stream=True, timeout=TIMEOUT) as reply:
        reply.raise_for_status()
        # A compressed reply outruns its length, and the bar becomes a count.
        chunks = tqdm(
            reply.iter_content(1000),
            desc=f"Downloading {name}",
            total=math.ceil((reply.raw.length_remaining or 0) / 1000),
            unit="kB",
            leave=False,
            file=stream,
            disable=stream is None,
        )
        return b"".join(chunks)
