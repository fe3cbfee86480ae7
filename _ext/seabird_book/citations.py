"""Citations in round brackets, and references by surname."""

from dataclasses import dataclass, field

from pybtex.backends import plaintext
from pybtex.plugin import register_plugin as register_format
from pybtex.style.formatting import plain
from sphinxcontrib.bibtex.plugin import register_plugin
from sphinxcontrib.bibtex.style.referencing import BracketStyle
from sphinxcontrib.bibtex.style.referencing.author_year import (
    AuthorYearReferenceStyle,
)


def _round() -> BracketStyle:
    return BracketStyle(
        left="(", right=")", sep="; ", sep2="; ", last_sep="; "
    )


@dataclass
class RoundStyle(AuthorYearReferenceStyle):
    bracket_parenthetical: BracketStyle = field(default_factory=_round)
    bracket_textual: BracketStyle = field(default_factory=_round)


class SurnameFirst(plain.Style):
    default_name_style = "lastfirst"


def register() -> None:
    register_format("pybtex.style.formatting", "surname_first", SurnameFirst)
    # Or else each citation searches every installed package for this.
    register_format(
        "pybtex.backends", "plaintext", plaintext.Backend, force=True
    )
    group = "sphinxcontrib.bibtex.style.referencing"
    register_plugin(group, "author_year_round", RoundStyle)
