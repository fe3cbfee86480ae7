"""The notebook's full two-species fit, judged on all its parameters."""

import ast
from inspect import isfunction

import pymc as pm
import race


def main_fit(notebook, function):
    """Find the notebook's first call of a function after it builds a model."""
    cells = notebook.notebook["cells"][notebook.position("model") :]
    for cell in (cell for cell in cells if cell["cell_type"] == "code"):
        for node in ast.walk(ast.parse("".join(cell["source"]))):
            if (
                isinstance(node, ast.Call)
                and ast.unparse(node.func) == function
            ):
                return ast.unparse(node)
    raise LookupError(f"The notebook does not call {function} on its model.")


def fit(_, seed, plain):
    from notebook_roles import Notebook

    if plain:
        race.use_plain_pymc()
    notebook = Notebook("skua-petrel", simulated=False)
    notebook.take("model", pm.Model)
    *_, fit_model = notebook.take_all("histories", isfunction, 3)
    notebook.replace("setup", seed)
    draws = eval(main_fit(notebook, fit_model.__name__), notebook.variables)
    return draws, list(draws["posterior"].data_vars)


if __name__ == "__main__":
    race.main("bench_skua_petrel", None)
