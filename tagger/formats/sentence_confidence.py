"""Write the probability of a sentence's whole tagging, in the layouts that have a place for it."""

import re
from collections.abc import Callable

from tagger.formats.json_text import with_value
from tagger.formats.layouts import Layout
from tagger.formats.layouts.base import as_cell
from tagger.formats.layouts.conllu import Conllu
from tagger.formats.layouts.jsonl import JsonLines

KEY = "sentence_confidence"
_OLD_COMMENT = re.compile(rf"^#\s*{KEY}\s*=.*\n", re.MULTILINE)
_COMMENTS = re.compile(r"(?:[ \t]*\n|#.*\n)*")

Annotate = Callable[[str, float], str]  # takes all that is written for one sentence


def annotator_for(layout: Layout | type[Layout]) -> Annotate | None:
    kind = layout if isinstance(layout, type) else type(layout)
    if issubclass(kind, Conllu):
        return _as_comment
    return _as_key if issubclass(kind, JsonLines) else None


def _as_comment(lines: str, probability: float) -> str:
    comment = f"# {KEY} = {as_cell(probability)}\n"
    return _COMMENTS.sub(lambda others: others[0] + comment, _OLD_COMMENT.sub("", lines), count=1)


def _as_key(record: str, probability: float) -> str:
    return with_value(record, (KEY,), probability)
