"""The layers that a WebAnno file declares, which give its columns, and how a cell is written."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tagger.formats.guessing import names

FORMAT_LINE = "#FORMAT=WebAnno TSV 3"
DECLARATION = "#T_"  # and then the kind of layer, its name and its features
FORM = 2  # the column of the tokens, after those of their numbers and their offsets
NO_SPAN, NO_VALUE = "_", "*"
ENTITY_LAYER = "#T_SP=de.tudarmstadt.ukp.dkpro.core.api.ner.type.NamedEntity|value"
POS_LAYER = "#T_SP=de.tudarmstadt.ukp.dkpro.core.api.lexmorph.type.pos.POS|PosValue"

_LAYER = re.compile(r"#T_(?P<kind>SP|CH|RL)=(?P<layer>[^|]*)\|?(?P<features>.*)")
_OF_SINGLE_TOKENS = re.compile(r"\.(lexmorph|segmentation)\.")  # parts of speech, lemmas and so on
_MAIN_FEATURES = ["(pos)?value", "label|type|tag|category|class"]
_ANNOTATION = re.compile(r"(?P<value>(?:\\.|[^\\|\[])+)(?:\[(?P<number>[0-9]+)\])?")
_SPECIAL = re.compile(r"[\\\[\]|_;*\t\n\r]|->")
_ESCAPE = re.compile(r"\\([\\\[\]|_;*tnr]|->)")
_LETTERS = {"\t": "t", "\n": "n", "\r": "r"}
_WHITE_SPACE = {letter: character for character, letter in _LETTERS.items()}


class Feature(NamedTuple):
    layer: str  # the last part of its name, such as NamedEntity
    name: str
    is_main: bool  # does it hold the layer's labels?
    marks_spans: bool  # and not relations or chains
    is_per_token: bool

    def title(self, asked: Sequence[str]) -> str:
        """Its own name may be that of other layers' features, so it is used only if asked for."""
        if names.plain(self.name) in map(names.plain, asked):
            return self.name
        return self.layer if self.is_main else f"{self.layer}.{self.name}"


def features_in(declarations: Sequence[str]) -> Iterator[Feature]:
    """Yield one for each column after the tokens. A layer with no features has one column too."""
    for match in filter(None, map(_LAYER.fullmatch, declarations)):
        own = match["features"].split("|")
        main = names.best_name(_MAIN_FEATURES, own) or own[0]
        for name in own:
            yield Feature(
                layer=match["layer"].rpartition(".")[2],
                name=name,
                is_main=name == main,
                marks_spans=match["kind"] == "SP",
                is_per_token=bool(_OF_SINGLE_TOKENS.search(match["layer"])),
            )


class Annotation(NamedTuple):
    label: str
    number: str | None  # which joins the tokens of one span


def annotations(cell: str, feature: Feature) -> list[Annotation]:
    """Read a cell such as `PER[1]|ORG[2]`. A span with no value is named after its layer."""
    found = []
    for match in _ANNOTATION.finditer(cell.strip(" ")):
        if match["value"] == NO_VALUE and feature.is_main and not feature.is_per_token:
            found.append(Annotation(feature.layer, match["number"]))
        elif match["value"] not in (NO_SPAN, NO_VALUE):
            found.append(Annotation(unescaped(match["value"]), match["number"]))
    return found


def is_single(cell: str) -> bool:
    """Does it have one annotation, and not several or none?"""
    return cell != NO_SPAN and bool(_ANNOTATION.fullmatch(cell))


def number_in(cell: str) -> str:
    """Return the `[1]` of `PER[1]`, or nothing."""
    match = _ANNOTATION.fullmatch(cell)
    return cell[match.end("value") :] if match else ""


def as_value(label: str, feature: Feature) -> str:
    return NO_VALUE if label == feature.layer else escaped(label)


def escaped(text: str) -> str:
    return _SPECIAL.sub(lambda match: "\\" + _LETTERS.get(match[0], match[0]), text)


def unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda match: _WHITE_SPACE.get(match[1], match[1]), text)
