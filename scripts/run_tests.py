"""Run every stage of the tests, even after a failure, and sum them up."""

import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

ROOT = Path(__file__).resolve().parents[1]
# A file stays with one worker: a notebook's cells share a kernel.
TWO_WORKERS = ["--numprocesses=2", "--dist=loadfile"]
STAGES = {
    "Unit tests": [
        *TWO_WORKERS,
        "--doctest-modules",
        "--ignore=tests/site",
        "--ignore=tests/benchmarks",
        "tests",
        "src",
    ],
    "Notebook cells": [
        *TWO_WORKERS,
        "--no-loadscope-reorder",
        "--nbval-lax",
        "notebooks",
    ],
    "Site": ["tests/site"],
}
OUTCOMES = {"failure": "failed", "error": "failed", "skipped": "skipped"}


def outcomes(report: Path) -> list[tuple[str, str]]:
    """Give each test's name and outcome, from pytest's JUnit report."""
    if not report.is_file():
        return []
    found = []
    for case in ElementTree.parse(report).iter("testcase"):
        marks = [OUTCOMES[tag] for tag in OUTCOMES if case.findall(tag)]
        name = f"{case.get('file')}::{case.get('name')}"
        found.append((name, marks[0] if marks else "passed"))
    return found


def run(stage: str, arguments: list[str]) -> tuple[bool, list[str]]:
    """Run one stage. Say if it passed, and give its lines of the summary."""
    start = time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.xml")
        record = [f"--junit-xml={report}", "-o", "junit_family=xunit1"]
        command = [sys.executable, "-P", "-m", "pytest", *record, *arguments]
        status = subprocess.run(command, cwd=ROOT).returncode
        found = outcomes(report)
    counts = Counter(outcome for _, outcome in found)
    lines = [
        f"{stage}: {counts['passed']} passed, {counts['failed']} failed, "
        f"{counts['skipped']} skipped, in {time.monotonic() - start:.0f} s",
        *(f"  FAILED {name}" for name, was in found if was == "failed"),
    ]
    if status not in (0, 1) or (status and not counts["failed"]):
        lines.append(f"  FAILED to finish: pytest's status was {status}")
    return status == 0, lines


def main(stages: dict[str, list[str]]) -> int:
    results = [run(*stage) for stage in stages.items()]
    print(f"\n{' Summary ':=^79}")
    for _, lines in results:
        print(*lines, sep="\n")
    passed = all(passed for passed, _ in results)
    print("Every stage passed." if passed else "The tests FAILED.")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main(STAGES))
