"""Find the ends of sentences by rule, among words that are already split."""

import re
import unicodedata

from tagger.text.characters import PLAIN, STOPS, SURE_STOPS
from tagger.text.conventions import Conventions
from tagger.text.sentences import SENTENCE, TOKEN, Piece

_STOP = re.compile(f"[{STOPS}]+")
_GOES_ON = re.compile("[,;:、，；：%]")
FACE = re.compile(r"[:;=]-?[()DPp]|<3")
LONGEST_TAIL = 6  # of quotes, brackets and emoji after a stop


def mark_sentences(pieces: list[Piece], conventions: Conventions) -> list[Piece]:
    """Label the first word of each sentence but the first, and mend any such as `No. 5`."""
    periods, first = [], 0
    for i in [i for i, piece in enumerate(pieces[:-1]) if not piece[3][-1].isalnum()]:
        if i < first or not _STOP.match(pieces[i][3][-1]):
            continue
        if i > first and _opens_a_number(pieces[i - 1 : i + 2], conventions):
            periods.append(i)
            continue
        after = _after_tail(pieces, i)
        if after < len(pieces) and _ends(pieces, first, i, after, conventions):
            pieces[after], first = (*pieces[after][:2], SENTENCE, pieces[after][3]), after
    for i in reversed(periods):
        (start, _, label, word), (_, end, _, _) = pieces[i - 1 : i + 1]
        pieces[i - 1 : i + 1] = [(start, end, label, f"{word}.")]
    return pieces


def _opens_a_number(three: list[Piece], conventions: Conventions) -> bool:
    word, period, number = three
    dotted = period[2:] == (TOKEN, ".") and word[1] == period[0] and word[3].isalpha()
    return dotted and number[3][0].isdigit() and conventions.counts[f"{word[3]}."] > 0


def _after_tail(pieces: list[Piece], stop: int) -> int:
    """Pass over what closes a sentence after its stop."""
    i, unspaced = stop + 1, pieces[stop][3][-1] in SURE_STOPS
    while i < min(len(pieces), stop + LONGEST_TAIL):
        form, leans = pieces[i][3], pieces[i][0] == pieces[i - 1][1]
        category = unicodedata.category(form[0])
        quote = form.translate(PLAIN) in ("'", "''", '"') and not (unspaced and category == "Pi")
        alone = i + 1 == len(pieces) or pieces[i][1] < pieces[i + 1][0]
        closes = category == "Pe" or _STOP.fullmatch(form) or (quote and leans)
        trails = form in ("''", "”") or category == "So" or FACE.fullmatch(form)
        if not (closes or (alone and trails)):
            break
        i += 1
    return i


def _ends(pieces: list[Piece], first: int, stop: int, after: int, conventions: Conventions) -> bool:
    """Does the sentence that began at `first`, and has a `stop`, end before `after`?"""
    mark, following, counts = pieces[stop][3], pieces[after][3], conventions.counts
    if _GOES_ON.match(following):
        return False
    if mark[-1] in SURE_STOPS:
        return True
    if pieces[after][0] == pieces[after - 1][1] and not (mark[0] in ".!?" and following.istitle()):
        return False
    if after + 1 < len(pieces) and following.translate(PLAIN) in ('"', "'", "``"):
        following = pieces[after + 1][3]
    if not _STOP.fullmatch(mark):  # an abbreviation, which may end a sentence too
        title = mark.istitle() and mark.count(".") == 1 and len(mark) < 4
        return not title and conventions.opens_sentences(following)
    before = pieces[stop - 1][3] if stop > first else ""
    if mark == "." and after == stop + 1:
        if before.isdigit() and stop == first + 1:  # the number of an item in a list
            return False
        short = before.isalpha() and len(before) < 5 and not counts[before.lower()]
        initial = len(before) == 1 and before.isupper() and not conventions.keeps_periods
        if following.islower() and (short or before.isdigit()):
            return False
        return not initial or conventions.opens_sentences(following)
    if mark in ("..", "...", "…") or mark.startswith("...."):
        return following[0].isupper() and following != "I"
    return after == stop + 1 or not following.islower()  # as in: "Why?" she asked.
