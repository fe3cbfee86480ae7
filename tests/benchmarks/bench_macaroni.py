"""The macaroni notebooks: their time, memory and worst convergence."""

import re
import tempfile
from pathlib import Path

import harness
import nbformat
import numpy as np

from seabirds.fitting import _convergence

cells, costs = [], []
for name in "macaroni", "macaroni-further":
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "executed.ipynb"
        took, peak = harness.measure(
            "import nbformat, pathlib;"
            "from run_notebooks import execute;"
            f"run = execute(pathlib.Path('notebooks/{name}.ipynb'));"
            f"nbformat.write(run, {str(copy)!r})"
        )
        cells += nbformat.read(copy, 4).cells
    costs += [
        (f"`{name}`, compilation included", took, "s", ""),
        (f"`{name}`, peak memory", peak, "GB", "under 1.2"),
    ]

# Each row of a convergence table is four numbers, then yes or no.
ROW = r"\s*".join([r"<td>([\d.,]+)</td>"] * 4 + ["<td>(?:yes|no)</td>"])
fits = [
    [float(number.replace(",", "")) for number in row]
    for cell in cells
    for output in cell.get("outputs", [])
    if "R-hat" in (html := output.get("data", {}).get("text/html", ""))
    for row in re.findall(ROW, html)
]
rhat, bulk, tail, divergent = np.transpose(fits)
enough = f"at least {_convergence.MIN_ESS}"
harness.record(
    "macaroni",
    [
        *costs,
        ("Largest R-hat, less 1", rhat.max() - 1, "", "at most 0.01"),
        ("Least bulk ESS", bulk.min(), "draws", enough),
        ("Least tail ESS", tail.min(), "draws", enough),
        ("Most divergent draws in a fit", divergent.max(), "%", "under 0.5"),
    ],
)
