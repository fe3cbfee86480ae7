"""Say so, loudly, whenever a page shows simulated data."""

from html import escape

from IPython.display import display

from seabirds._core import _seeds, _settings
from seabirds.errors import DataError, DataUnavailableError
from seabirds.files import registry

__all__ = ["choose", "label", "needed"]

_BANNER = "SIMULATED DATA: this run is not the real study"


def needed(*names: str) -> bool:
    """Decide whether a notebook must fall back on its simulated twin.

    Fetches the real files and answers False. If one cannot be had, shows a
    banner and answers True, except under ``make run``, which stops instead.
    A corrupt file is always an error.

    Parameters
    ----------
    names
        Studies (``"guano-birds"``) or single registered files.

    Returns
    -------
    bool
        Whether the twin is needed.
    """
    try:
        for name in names:
            for file in [name] if "/" in name else registry.files(name).index:
                registry.fetch(file)
    except DataUnavailableError as error:
        if _settings.mode() == "publish":
            raise
        _banner(str(error))
        return True
    return False


def choose(name: str, seed: _seeds.Seed) -> dict[str, bool | int]:
    """Give a loader's arguments: for the real data, or for a student's twin.

    Use it as ``guano_birds.load(**twins.choose("guano-birds", seed))``.

    Parameters
    ----------
    name
        A study, or a single registered file.
    seed
        A whole number or a NumPy generator shows the banner and asks for the
        twin drawn with it. None asks for the real data, unless a twin is
        :func:`needed`.

    Returns
    -------
    dict
        ``simulated`` and, if one was given, ``seed`` as a whole number, so
        that every loader given these arguments draws the same twin.
    """
    if seed is None:
        return {"simulated": needed(name)}
    if _settings.mode() == "publish":
        raise DataError(
            "`make run` needs real data: set the twin's seed to None."
        )
    seed = _seeds.integer(seed)
    _banner(f"You asked for twin number {seed}.")
    return {"simulated": True, "seed": seed}


def label(text: str) -> None:
    """Mark a section that uses simulated data by design, and say why.

    Parameters
    ----------
    text
        The reason, as plain text.
    """
    _box("Simulated data", text, colour="#e69f00", width=2)


def _banner(reason: str) -> None:
    text = (
        "Every figure and number below comes from a simulated twin and says "
        "nothing about real birds. The prose describes the real data, so it "
        f"may not match what you see. {reason}"
    )
    _box(_BANNER, text, colour="#d55e00", width=6)


def _box(title: str, text: str, colour: str, width: int) -> None:
    # Styled inline, so that it looks the same in JupyterLab and on the site.
    html = (
        f'<div role="note" class="twin" style="border:{width}px solid '
        f"{colour};background:#fff4e0;color:#222;padding:0.7em 1em;"
        f'border-radius:6px"><div style="font-weight:700;font-size:'
        f'{1 + width / 15:.1f}em">{escape(title)}</div>{escape(text)}</div>'
    )
    display({"text/html": html, "text/plain": f"{title}. {text}"}, raw=True)
