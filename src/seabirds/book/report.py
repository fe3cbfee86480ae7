"""Show a notebook's results, and name them so that a chapter can quote them.

Named results are stored as MyST-NB's ``glue`` stores them, so a chapter
pastes them with the ``glue:text``, ``glue:figure`` and ``glue`` directives.
"""

import base64
import inspect
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from html import escape

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from PIL import Image

from seabirds._core import _checks
from seabirds.errors import DataError

__all__ = ["figure", "frames", "keep", "say", "table"]

_HIDDEN = "application/papermill.record/"
_PROSE = 60  # characters in a cell
_DPI = 160


def figure(fig: Figure, name: str, *, caption: str, alt: str) -> None:
    """Show a figure with its caption, and close it.

    Parameters
    ----------
    fig
        The Matplotlib figure.
    name
        What a chapter calls it; unique in the notebook.
    caption
        Plain text beneath the figure: what is drawn.
    alt
        What the figure shows, for a reader who cannot see it.
    """
    if not (caption.strip() and alt.strip()):
        raise DataError(f"Figure {name!r} needs a caption and alt text.")
    image = _render(fig)
    alt = " ".join(alt.split())
    _glue(
        name,
        {"image/png": _encode(image), "text/plain": alt},
        metadata={"image/png": {"alt": alt, "width": _width(image)}},
    )
    display({"text/html": _caption(caption), "text/plain": caption}, raw=True)


def frames[T](
    draw: Callable[[T], tuple[Figure, str]],
    values: Iterable[T] | Mapping[object, T],
    name: str,
    *,
    control: str,
    caption: str,
    start: object = None,
) -> None:
    """Show a figure that the reader moves through a few values of one input.

    On the book's site a slider chooses the frame. In JupyterLab each frame's
    sentence is listed, and a click on it opens the frame.

    Parameters
    ----------
    draw
        Takes a value, and returns a Matplotlib figure and a sentence that
        states its result. The sentence is shown, and is the alt text. Give
        every frame the same axis limits.
    values
        The values in order, or a dict from the label shown to the value.
        Four to nine work well.
    name
        What a chapter calls it; unique in the notebook.
    control
        The slider's label, such as ``"Prior SD of r"``.
    caption
        Plain text beneath the figure: what is drawn.
    start
        The value (or its label) that is shown first, and in print. By
        default, the first.
    """
    if not (control.strip() and caption.strip()):
        raise DataError(f"Figure {name!r} needs a control and a caption.")
    inputs = list(values.values() if isinstance(values, Mapping) else values)
    labels = list(
        map(_label, values if isinstance(values, Mapping) else inputs)
    )
    if len(set(labels)) < max(len(labels), 2):
        raise DataError(
            f"Figure {name!r} needs two or more values, each with a label of "
            f"its own, not {labels}."
        )
    first = 0 if start is None else _position(start, labels, inputs)
    sentences = []

    def figures() -> Iterator[Figure]:
        for value in inputs:
            match draw(value):
                case Figure() as fig, str(sentence) if sentence.strip():
                    sentences.append(" ".join(sentence.split()))
                    yield fig
                case _:
                    raise DataError(
                        f"Figure {name!r}: draw({value!r}) must return a "
                        "Matplotlib figure and a sentence."
                    )

    # This HTML needs no script or style sheet, which JupyterLab would strip
    # from an untrusted notebook. _static/frames.js makes a slider of it.
    html, text = "", caption
    for i, image in enumerate(_render_alike(figures())):
        label, sentence = escape(labels[i]), escape(sentences[i])
        html += (
            f'<details name="frames-{escape(name)}"{" open" * (i == first)}>'
            f'<summary><b><span class="control">{escape(control)}</span>: '
            f'<span class="value">{label}</span>.</b> {sentence}</summary>'
            f'<img alt="{sentence}" width="{_width(image)}" '
            f'src="data:image/png;base64,{_encode(image)}"></details>'
        )
        text += f"\n{control}: {labels[i]}. {sentences[i]}"
    html = f'<div class="frames">{html}{_caption(caption)}</div>'
    _glue(name, {"text/html": html, "text/plain": text})


def table(
    frame: pd.DataFrame | pd.Series,
    name: str,
    *,
    caption: str,
    digits: int | Mapping[str, int] = 3,
) -> None:
    """Show a whole table with its caption. Text in it stays text.

    Parameters
    ----------
    frame
        The table, or one column as a Series. A missing value is left blank.
    name
        What a chapter calls it; unique in the notebook.
    caption
        Plain text beneath the table.
    digits
        Decimal places, for all columns or by column (3 for any not named).
    """
    frame = pd.DataFrame(frame)
    shown = frame.astype(object)
    if not isinstance(digits, Mapping | pd.Series):
        digits = dict.fromkeys(frame.columns, digits)
    for position, column in enumerate(frame.columns):
        places = _checks.whole(digits.get(column, 3), "digits", least=0)
        shown.iloc[:, position] = [
            _cell(value, places) for value in shown.iloc[:, position]
        ]
    with pd.option_context("display.max_colwidth", None):
        html = shown.to_html(border=0, index_names=False, justify="left")
    if any(len(str(value)) > _PROSE for value in shown.to_numpy().flat):
        # JupyterLab aligns cells to the right, which suits only numbers.
        html = re.sub("<(t[dh])>", r'<\1 style="text-align:left">', html)
    html = (
        f'<div class="result result-{escape(name)}"><div class="scroll">'
        f"{html}</div>{_caption(caption)}</div>"
    )
    _glue(name, {"text/html": html, "text/plain": caption})


def keep(**values: object) -> None:
    """Store numbers, already formatted, for a chapter to quote.

    Nothing is shown.

    Parameters
    ----------
    values
        Text by name, as in ``keep(survival=f"{survival:.2f}")``.
    """
    for name, value in values.items():
        _glue(name, {"text/plain": repr(_minus(str(value)))}, hidden=True)


def say(markdown: str) -> None:
    """Show a passage of Markdown, usually an f-string that quotes results.

    Parameters
    ----------
    markdown
        The passage. Its common indentation is removed.
    """
    text = inspect.cleandoc(markdown)
    display({"text/markdown": text, "text/plain": text}, raw=True)


def _minus(text: str) -> str:
    return re.sub(r"(?<![\w%])-(?=\d)", "−", text)


def _label(value: object) -> str:
    number = isinstance(value, float | np.floating)
    return _minus(f"{value:zg}" if number else str(value))


def _position(start: object, labels: list[str], values: list) -> int:
    for matches in (
        [value is start for value in values],
        # Comparing text lets 0.3 find 0.1 + 0.2.
        [_label(value) == _label(start) for value in values],
        [label == _label(start) for label in labels],
    ):
        if any(matches):
            return matches.index(True)
    raise DataError(f"start={start!r} is not one of the values: {labels}.")


def _cell(value: object, places: int) -> str:
    if pd.isna(value) is True:
        return ""
    if isinstance(value, float | np.floating):
        return f"{value:z,.{places}f}".replace("-", "−")
    return str(value)


def _caption(text: str) -> str:
    words = escape(" ".join(text.split()))
    return f'<p class="result-caption"><em>{words}</em></p>'


def _glue(
    name: str,
    bundle: dict[str, str],
    metadata: Mapping[str, object] | None = None,
    hidden: bool = False,
) -> None:
    prefix = _HIDDEN if hidden else ""
    display(
        {prefix + kind: content for kind, content in bundle.items()},
        raw=True,
        metadata={
            **(metadata or {}),
            "scrapbook": {"name": name, "mime_prefix": prefix},
        },
    )


def _render(fig: Figure, box: Bbox | None = None) -> Image.Image:
    """Draw a figure, cut to a box in inches or to its ink, and close it."""
    raw = io.BytesIO()
    fig.savefig(raw, format="png", dpi=_DPI, bbox_inches=box or "tight")
    plt.close(fig)
    return Image.open(raw).convert("RGB")


def _render_alike(figures: Iterable[Figure]) -> list[Image.Image]:
    """Draw figures at one size, with what they share in the same place."""
    images, boxes = [], []
    for fig in figures:
        fig.set_dpi(_DPI)
        fig.draw_without_rendering()
        ink = fig.get_tightbbox().padded(0.1)
        boxes.append(Bbox(np.round(ink.get_points() * _DPI)))
        images.append(_render(fig, Bbox(boxes[-1].get_points() / _DPI)))
    whole = Bbox.union(boxes)
    size = int(whole.width), int(whole.height)
    sheets = []
    for image, box in zip(images, boxes, strict=True):
        sheet = Image.new("RGB", size, image.getpixel((0, 0)))
        top = int(whole.y1 - box.y0) - image.height
        sheet.paste(image, (int(box.x0 - whole.x0), top))
        sheets.append(sheet)
    return sheets


def _encode(image: Image.Image) -> str:
    """Give an image as a PNG in base 64."""
    packed = io.BytesIO()
    # A palette of 256 colours looks the same at a third of the size.
    image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=0).save(
        packed, format="png", optimize=True
    )
    return base64.b64encode(packed.getvalue()).decode()


def _width(image: Image.Image) -> int:
    """Give the width on the page, at 100 CSS pixels to the inch."""
    return round(image.width * 100 / _DPI)
