"""Launch buttons take a real address, and open copies without solutions."""

import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import nbformat
import pytest
from bs4 import BeautifulSoup
from IPython.core.inputtransformer2 import TransformerManager
from sphinx.errors import ConfigError

from seabird_book import exercises, launch

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def options(tmp_path, monkeypatch):
    monkeypatch.delenv("SEABIRDS_REPOSITORY", raising=False)

    def configure(remote):
        subprocess.run(["git", "init", "-q", tmp_path], check=True)
        if remote:
            command = ["git", "remote", "add", "origin", remote]
            subprocess.run(command, cwd=tmp_path, check=True)
        config = SimpleNamespace(html_theme_options={})
        launch.add_buttons(SimpleNamespace(srcdir=tmp_path), config)
        return config.html_theme_options

    return configure


@pytest.mark.parametrize(
    "remote",
    [
        "https://github.com/owner/book",
        "https://name:token@github.com/owner/book.git",
        "git@github.com:owner/book.git",
        "ssh://git@github.com:22/owner/book.git/",
    ],
)
def test_a_remote_becomes_a_web_address_without_credentials(options, remote):
    chosen = options(remote)
    assert chosen["repository_url"] == "https://github.com/owner/book"
    assert chosen["launch_buttons"]["binderhub_url"]


@pytest.mark.parametrize("remote", [None, "../book.git", "me@lab:o/book.git"])
def test_no_public_remote_means_no_buttons(options, remote):
    assert options(remote) == {}


def test_the_setting_wins_and_must_make_sense(options, monkeypatch):
    monkeypatch.setenv("SEABIRDS_REPOSITORY", "https://gitlab.com/class/book")
    chosen = options("git@github.com:owner/book.git")
    assert chosen["repository_url"] == "https://gitlab.com/class/book"
    assert "colab_url" not in chosen["launch_buttons"]
    monkeypatch.setenv("SEABIRDS_REPOSITORY", "book")
    with pytest.raises(ConfigError, match="owner/name"):
        options(None)


def test_the_set_up_cell_installs_on_colab_only(monkeypatch):
    monkeypatch.setenv("SEABIRDS_BRANCH", "autumn")
    cell = launch.set_up_code("https://github.com/owner/book")
    code, asked = TransformerManager().transform_cell(cell), []
    shell = SimpleNamespace(run_line_magic=lambda *call: asked.append(call))
    exec(code, {"get_ipython": lambda: shell})
    assert asked == []
    monkeypatch.setitem(sys.modules, "google.colab", SimpleNamespace())
    exec(code, {"get_ipython": lambda: shell})
    source = "git+https://github.com/owner/book@autumn"
    assert asked == [("pip", f"install --quiet {source}")]
    monkeypatch.setenv("SEABIRDS_BRANCH", "main; ls")
    with pytest.raises(ConfigError, match="name of a branch"):
        launch.set_up_code("https://github.com/owner/book")


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    """Build a book of a study and its exercises, with the real theme."""
    root = tmp_path_factory.mktemp("book")
    (root / "notebooks" / "exercises").mkdir(parents=True)
    (root / "index.md").write_text("# Terns\n")
    hidden = {"tags": ["hide-input"], "jupyter": {"source_hidden": True}}
    graded = {"grade": False, "locked": False, "schema_version": 3}
    graded |= {"solution": True, "grade_id": "answer"}
    cells = [
        nbformat.v4.new_markdown_cell("# Terns"),
        nbformat.v4.new_code_cell("draw()", metadata=hidden),
        nbformat.v4.new_code_cell(
            "### BEGIN SOLUTION\nanswer = 42\n### END SOLUTION",
            metadata={**hidden, "nbgrader": graded},
        ),
    ]
    for name, kept in ("terns", cells[:2]), ("exercises/terns", cells):
        notebook = nbformat.v4.new_notebook(cells=kept)
        nbformat.write(notebook, root / "notebooks" / f"{name}.ipynb")
    (root / "conf.py").write_text(
        f"import sys; sys.path.append({str(ROOT / '_ext')!r})\n"
        "extensions = ['myst_nb', 'seabird_book']\n"
        "html_theme = 'sphinx_book_theme'\n"
        "exclude_patterns = ['_build']\n"
        "nb_execution_mode = 'off'\n"
    )
    site = root / "_build" / "html"
    env = os.environ | {
        "SEABIRDS_REPOSITORY": "https://github.com/owner/book",
        "SEABIRDS_BRANCH": "main",
    }
    build = [sys.executable, "-m", "sphinx", "-q", root, site]
    subprocess.run(build, env=env, check=True)
    return root


@pytest.mark.parametrize(
    ("page", "opened"),
    [
        ("notebooks/terns", "notebooks/terns.ipynb"),
        ("notebooks/exercises/terns", "handouts/terns.ipynb"),
    ],
)
@pytest.mark.slow
def test_every_button_opens_a_copy_without_solutions(book, page, opened):
    path = book / "_build" / "html" / f"{page}.html"
    soup = BeautifulSoup(path.read_text("utf-8"), "html.parser")
    links = [a["href"] for a in soup.select(".dropdown-launch-buttons a")]
    assert links == [
        "https://mybinder.org/v2/gh/owner/book/main"
        f"?urlpath=lab/tree/{opened}",
        f"{launch.COLAB}/github/owner/book/blob/colab-notebooks/{opened}",
    ]
    download = soup.select_one(".btn-download-source-button")["href"]
    colab = book / "_build" / "colab" / opened
    for copy in path.parent / download, colab:
        text = copy.read_text("utf-8")
        assert "answer = 42" not in text
        assert ("YOUR CODE HERE" in text) == ("exercises" in page)
    code = [c for c in nbformat.read(colab, 4).cells if c.cell_type == "code"]
    assert "git+https://github.com/owner/book@main" in code[0].source
    assert code[1].metadata.cellView == "form"


@pytest.mark.slow
def test_a_handout_folds_a_plot_but_never_an_answer(book):
    source = book / "notebooks" / "exercises" / "terns.ipynb"
    cells = exercises.student_copy(source, address=None).cells
    plot, answer = (cell for cell in cells if cell.cell_type == "code")
    assert plot.metadata.jupyter.source_hidden
    assert set(answer.metadata) <= {"nbgrader", "deletable"}


@pytest.mark.skipif(os.name != "posix", reason="runs a shell script")
def test_binder_builds_although_a_download_fails(tmp_path):
    python = tmp_path / "python"
    python.write_text('#!/bin/sh\necho "$@"\n[ "$2" != seabirds.files ]\n')
    python.chmod(0o755)
    env = {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    ran = subprocess.check_output([ROOT / "postBuild"], env=env, text=True)
    assert "write_handouts.py" in ran
    assert "missing files.\nscripts/warm_caches.py" in ran
