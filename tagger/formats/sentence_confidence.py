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

# Takes all that is written for one passage. One that has no words has no probability.
Annotate = Callable[[str, float | None], str]


def annotator_for(layout: Layout | type[Layout]) -> Annotate | None:
    kind = layout if isinstance(layout, type) else type(layout)
    if issubclass(kind, Conllu):
        return _as_comment
    return _as_key if issubclass(kind, JsonLines) else None


def _as_comment(lines: str, probability: float | None) -> str:
    """An earlier run's comment may be in a passage before the sentence's own."""
    lines = _OLD_COMMENT.sub("", lines)
    if probability is None:
        return lines
    comment = f"# {KEY} = {as_cell(probability)}\n"
    return _COMMENTS.sub(lambda others: others[0] + comment, lines, count=1)


def _as_key(record: str, probability: float | None) -> str:
    return record if probability is None else with_value(record, (KEY,), probability)
