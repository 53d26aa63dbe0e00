"""Say in MISC what white space running text had, so that it can be rebuilt exactly."""

from collections.abc import Iterator

from tagger.text.characters import composed, with_plain_spaces
from tagger.text.sentences import Split

NO_SPACE = "SpaceAfter=No"
_ESCAPES = {" ": "\\s", "\t": "\\t", "\r": "\\r", "\n": "\\n", "|": "\\p", "\\": "\\\\"}

Cells = dict[str, str]  # of one row, by the columns' names


def on_one_line(text: str) -> str:
    """CoNLL-U wants its accents composed, and no line break or double space."""
    return composed(" ".join(with_plain_spaces(text).split()))


def _escaped(text: str) -> str:
    return "".join(_ESCAPES.get(c) or (f"\\u{ord(c):04X}" if _is_space(c) else c) for c in text)


def _is_space(character: str) -> bool:
    return with_plain_spaces(character).isspace()


def with_spacing(sentence: Split, rows: list[Cells]) -> Iterator[Cells]:
    """Put a range above the words of a multiword token, and say what follows each token."""
    for numbers, (start, end) in sentence.tokens():
        written = sentence.between(start, end)
        form = on_one_line(written)
        words = [rows[i] | {"FORM": on_one_line(sentence.forms[i])} for i in numbers]
        if len(words) > 1:
            words.insert(0, {"ID": f"{numbers[0] + 1}-{numbers[-1] + 1}", "FORM": form, "MISC": ""})
        after = _space_after(sentence, numbers.stop, end)
        notes = []
        if not after:
            notes.append(NO_SPACE)
        elif after != " ":
            notes.append(f"SpacesAfter={_escaped(after)}")
        if numbers.start == 0 and sentence.spaces_before:
            notes.append(f"SpacesBefore={_escaped(sentence.spaces_before)}")
        if form != written and form != composed(written):
            notes.append(f"SpacesInToken={_escaped(composed(written))}")
        if notes:
            words[0]["MISC"] = "|".join(filter(None, [words[0]["MISC"], *notes]))
        yield from words


def _space_after(sentence: Split, next_word: int, end: int) -> str:
    if next_word < len(sentence.spans):
        return sentence.between(end, sentence.spans[next_word][0])
    if sentence.spaces_after is not None:
        return sentence.spaces_after
    return " " if sentence.space_after else ""
