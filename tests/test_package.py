"""The package as a whole: what it imports, and what its wheel holds."""

import ast
import os
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[1]


def run(code, **options):
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    return [Requirement(line) for line in project["project"]["dependencies"]]


def test_whatever_the_package_imports_is_declared():
    modules = set()
    for path in ROOT.glob("src/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                modules |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module)
    tops = {module.partition(".")[0] for module in modules}
    owners = packages_distributions()
    used = {
        canonicalize_name(owners.get(top, [top])[0])
        for top in tops - sys.stdlib_module_names - {"seabirds"}
    }
    assert "pytensor" in used
    assert used <= {requirement.name for requirement in declared()}


def test_the_bounds_admit_colabs_versions():
    lines = (ROOT / ".github/colab.txt").read_text("utf-8").splitlines()
    colab = dict(line.split("==") for line in lines if line[0] != "#")
    shared = [each for each in declared() if each.name in colab]
    assert shared
    for requirement in shared:
        assert colab[requirement.name] in requirement.specifier, requirement


@pytest.mark.slow
def test_the_light_entry_points_load_no_pymc():
    loaded = run(
        "import sys, pandas as pd, seabirds\n"
        "seabirds.read_series, seabirds.read_histories\n"
        "seabirds.recapture.fit_cjs\n"
        "seabirds.matrix.growth_rate([[0.5, 1], [0.5, 0.5]])\n"
        "seabirds.gompertz.fit_ml(pd.Series([5, 9, 7, 4, 6, 8]))\n"
        "print({'pymc', 'pytensor'} & set(sys.modules))"
    )
    assert loaded == "set()"


@pytest.fixture(params=["wheel", "git"])
def installed(request, tmp_path):
    """Install the package alone, with no network, into a folder of its own."""
    uv = shutil.which("uv", path=f"{ROOT / '.uv/bin'}:{os.environ['PATH']}")
    pip = [uv, "pip"] if uv else [sys.executable, "-m", "pip"]
    if request.param == "wheel":
        build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel"]
        subprocess.run([*build, "-d", tmp_path], cwd=ROOT, check=True)
        (source,) = tmp_path.glob("*.whl")
    elif (ROOT / ".git").exists():
        subprocess.run(
            ["git", "clone", "-q", ROOT, tmp_path / "r"], check=True
        )
        source = f"git+{(tmp_path / 'r').as_uri()}"
    else:
        pytest.skip("this copy of the project is not a git clone")
    flags = [
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--no-cache-dir",
    ]
    subprocess.run(
        [*pip, "install", *flags, "--target", tmp_path / "site", source],
        env={**os.environ, "UV_PYTHON": sys.executable},
        check=True,
    )
    return tmp_path / "site"


@pytest.mark.slow
def test_an_installed_package_loads_a_study_and_fits_it(installed):
    where = run(
        "import seabirds\n"
        "from seabirds.studies import guano_birds\n"
        "assert len(seabirds.files.registry.files('guano-birds')) == 3\n"
        "twin = guano_birds.load(simulated=True)\n"
        "assert 0 < seabirds.gompertz.fit_ml(twin['booby']).params['b'] < 2\n"
        "print(seabirds.files.registry._settings.bundled('published'))",
        cwd=installed.parent,
        env={**os.environ, "PYTHONPATH": str(installed)},
    )
    assert Path(where).is_relative_to(installed.resolve())
