"""Lines that hold no words: code fences, comments, rules and markup."""

import re
from collections import Counter

FIRST_CHARACTERS = frozenset("#<`/%;=-*~_ \t")  # no other character can start one
DOCUMENT_START = "-DOCSTART-"
FENCE = "a code fence"
COMMENT = "a comment"
RULE = "a rule"
MARKUP = "markup"
TITLE = "a title"

SENTENCE_ELEMENTS = {"s", "se", "sent", "sentence", "seg", "u"}
BLOCK_ELEMENTS = SENTENCE_ELEMENTS | {
    "p", "para", "paragraph", "div", "head", "title", "body", "text", "doc", "document", "corpus",
}  # fmt: skip

_ATTRIBUTE = r"""[\w:.-]+=(?:"[^"]*"|'[^']*'|[^\s"'<>]+)"""
_ELEMENT = re.compile(rf"<(/?)([A-Za-z][\w:.-]*)((?:\s+{_ATTRIBUTE})*) *(/?)>")
_DECLARATION = re.compile(r"<\?.*\?>|<!--.*-->|<![A-Z].*>")
_FENCE = re.compile(r"`{3,} ?[a-z0-9+-]*")
_RULE = re.compile(r"[=*_~#-]{3,}")
_COMMENT = re.compile(r"(#+|//|%+|;;+|\*x\*) +\S|#\w+=")
# Tokenized text may start with the word #, but does not go on like this.
_SETTING = re.compile(r"#+ *(\w[\w .-]{0,40} = |\w[\w .-]{0,40}\w: |new(doc|par)\b)")


def starts_like_comment(line: str) -> bool:
    return bool(_COMMENT.match(line.lstrip(" \t")))


class Remarks:
    """`<s>` is markup and `<unk>` is a word, which only the rest of the file can show."""

    def __init__(self, lines: list[str]) -> None:
        found = (_ELEMENT.fullmatch(line.strip(" \t")) for line in lines if "</" in line)
        self.closed = Counter(match[2].lower() for match in found if match)
        self.breaking = set(BLOCK_ELEMENTS)
        has_blank_line = "" in lines[:-1]  # one at the very end parts no sentences
        if not (self.closed.keys() & SENTENCE_ELEMENTS or has_blank_line):
            self.breaking.update(name for name, _ in self.closed.most_common(1))

    def kind(self, line: str, out_of_place: bool = False) -> str | None:
        """Say what the line is, or None if it may be words.

        A line with no tags is `out_of_place` in a tagged file, and then needs less proof.
        """
        text = line.strip(" \t")
        if text[:1] == "<" and self._is_markup(text, out_of_place):
            return MARKUP
        if _FENCE.fullmatch(text):
            return FENCE
        if out_of_place and _RULE.fullmatch(text):
            return RULE
        pattern = _COMMENT if out_of_place else _SETTING
        return COMMENT if pattern.match(text) else None

    def ends_sentence(self, line: str, kind: str) -> bool:
        if kind == MARKUP:
            return any(match[2].lower() in self.breaking for match in _ELEMENT.finditer(line))
        return kind in (FENCE, RULE)

    def _is_markup(self, text: str, out_of_place: bool) -> bool:
        if _DECLARATION.fullmatch(text):
            return True
        if not (text.endswith(">") and _ELEMENT.match(text)):
            return False
        if out_of_place:
            return True
        return not _ELEMENT.sub("", text).strip(" ") and any(
            closing or attributes or empty or name.lower() in self.breaking | self.closed.keys()
            for closing, name, attributes, empty in _ELEMENT.findall(text)
        )
