"""Mark a file of CoNLL-U as one document, so that it can be joined to others."""

import re
from collections.abc import Iterator, Sequence
from itertools import count

from tagger.formats.convert import Render
from tagger.formats.layouts.base import Confidence, Passage
from tagger.system.terminal import visible

_NEWDOC = re.compile(r"^#\s*newdoc\b", re.MULTILINE)
# CoNLL-U Plus declares its columns in its first line, which must stay there.
_DECLARATION = re.compile(r"(\s*#\s*global\.columns\b.*\n)?")


def sentence_ids(document: str) -> Iterator[str]:
    """UD allows no white space in a sent_id, and keeps the slash for parallel treebanks."""
    prefix = re.sub(r"[\s/]+", "-", visible(document))
    return (f"{prefix}-{number}" for number in count(1))


def as_document(render: Render, document: str) -> Render:
    """Put `# newdoc` before the first sentence, unless its own comments have one."""
    held: list[str] | None = []  # what comes before that sentence, until it is written

    def with_newdoc(passage: Passage, tags: Sequence[str], confidence: Confidence) -> str:
        nonlocal held
        text = render(passage, tags, confidence)
        if held is None:
            return text
        held.append(text)
        if not passage.words:
            return ""
        text, held = "".join(held), None
        if _NEWDOC.search(text):
            return text
        comment = f"# newdoc id = {visible(document)}\n"
        return _DECLARATION.sub(lambda first: first[0] + comment, text, count=1)

    return with_newdoc
