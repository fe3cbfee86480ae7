"""Tables made from the data registry and from the benchmarks."""

import csv
import re
from pathlib import Path

from docutils import nodes
from sphinx.util.docutils import SphinxDirective

from seabirds.files import registry


class TableDirective(SphinxDirective):
    required_arguments = 1

    def markdown(self, lines: list[str]) -> list[nodes.Node]:
        holder = nodes.container()
        self.state.nested_parse(lines, self.content_offset, holder)
        return holder.children


class DataSources(TableDirective):
    """List a study's real files, grouped by where they come from."""

    def run(self) -> list[nodes.Node]:
        files = registry.files(self.arguments[0]).reset_index()
        origin = ["credit", "licence", "repository", "commit"]
        lines = []
        for key, group in files.groupby(origin, sort=False):
            credit, licence, repository, commit = key
            credit = re.sub(
                r"doi:([^\s;]+)", r"[doi:\1](https://doi.org/\1)", credit
            )
            address = f"https://github.com/{repository}/tree/{commit}"
            lines += [
                f"**Credit:** {credit}. **Licence:** {licence}.",
                f"**Fetched from:** [{repository}]({address}).",
                "",
                "| File | SHA-256 begins |",
                "|---|---|",
                *(
                    f"| `{row.file.split('/')[1]}` | `{row.sha256[:12]}` |"
                    for row in group.itertuples()
                ),
                "",
            ]
        return self.markdown(lines)


class Benchmark(TableDirective):
    """Show what `make bench` last measured for a study."""

    def run(self) -> list[nodes.Node]:
        path = Path(
            self.env.srcdir, "data", "benchmarks", f"{self.arguments[0]}.csv"
        )
        self.env.note_dependency(str(path))
        if not path.is_file():
            raise self.warning(f"{path.name} is missing: run `make bench`.")
        lines = path.read_text(encoding="utf-8").splitlines()
        if not lines:
            return self.markdown(
                [f"To measure this, run `make bench STUDY={path.stem}`."]
            )
        (_, *heads), *rows = csv.reader(lines[1:])
        align = ["--:"] * len(heads)
        if heads == ["value", "unit", "target"]:  # else a column a sampler
            heads, align = ["Value", "Target"], ["--:", "---"]
            rows = [(m, f"{v}&nbsp;{unit}", aim) for m, v, unit, aim in rows]
        table = [["Measure", *heads], ["---", *align], *rows]
        return self.markdown(
            [
                *(f"| {' | '.join(row)} |" for row in table),
                "",
                f"Measured on {lines[0].removeprefix('# ')}.",
            ]
        )
