"""Find the ends of sentences by rule, among words that are already split."""

import re
import unicodedata

from tagger.text.characters import PLAIN, STOPS, SURE_STOPS
from tagger.text.conventions import Conventions
from tagger.text.sentences import END, FORM, LABEL, SENTENCE, START, TOKEN, Piece

_STOP = re.compile(f"[{STOPS}]+")
_GOES_ON = re.compile("[,;:、，；：%]")
FACE = re.compile(r"[:;=]-?[()DPp]|<3")
LONGEST_TAIL = 6  # of quotes, brackets and emoji after a stop


def mark_sentences(pieces: list[Piece], conventions: Conventions) -> list[Piece]:
    """Label the first word of each sentence but the first, and mend any such as `No. 5`."""
    periods = []
    first = 0
    ending_in_sign = [i for i, piece in enumerate(pieces[:-1]) if not piece[FORM][-1].isalnum()]
    for i in ending_in_sign:
        if i < first or not _STOP.match(pieces[i][FORM][-1]):
            continue
        if i > first and _opens_a_number(pieces[i - 1], pieces[i], pieces[i + 1], conventions):
            periods.append(i)
            continue
        after = _after_tail(pieces, i)
        if after < len(pieces) and _ends(pieces, first, i, after, conventions):
            start, end, _, form = pieces[after]
            pieces[after] = (start, end, SENTENCE, form)
            first = after
    for i in reversed(periods):
        start, _, label, word = pieces[i - 1]
        pieces[i - 1 : i + 1] = [(start, pieces[i][END], label, f"{word}.")]
    return pieces


def _opens_a_number(word: Piece, period: Piece, number: Piece, conventions: Conventions) -> bool:
    if period[FORM] != "." or period[LABEL] != TOKEN or word[END] != period[START]:
        return False
    if not (word[FORM].isalpha() and number[FORM][0].isdigit()):
        return False
    return conventions.counts[f"{word[FORM]}."] > 0


def _after_tail(pieces: list[Piece], stop: int) -> int:
    """Pass over what closes a sentence after its stop."""
    unspaced = pieces[stop][FORM][-1] in SURE_STOPS
    i = stop + 1
    while i < min(len(pieces), stop + LONGEST_TAIL):
        form = pieces[i][FORM]
        touching = pieces[i][START] == pieces[i - 1][END]
        category = unicodedata.category(form[0])
        quote = form.translate(PLAIN) in ("'", "''", '"') and not (unspaced and category == "Pi")
        alone = i + 1 == len(pieces) or pieces[i][END] < pieces[i + 1][START]
        closes = category == "Pe" or _STOP.fullmatch(form) or (quote and touching)
        trails = form in ("''", "”") or category == "So" or FACE.fullmatch(form)
        if not (closes or (alone and trails)):
            break
        i += 1
    return i


def _ends(pieces: list[Piece], first: int, stop: int, after: int, conventions: Conventions) -> bool:
    """Does the sentence that began at `first`, and has a `stop`, end before `after`?"""
    mark = pieces[stop][FORM]
    following = pieces[after][FORM]
    counts = conventions.counts
    if _GOES_ON.match(following):
        return False
    if mark[-1] in SURE_STOPS:
        return True
    touching = pieces[after][START] == pieces[after - 1][END]
    if touching and not (mark[0] in ".!?" and following.istitle()):
        return False
    if after + 1 < len(pieces) and following.translate(PLAIN) in ('"', "'", "``"):
        following = pieces[after + 1][FORM]
    if not _STOP.fullmatch(mark):  # an abbreviation, which may end a sentence too
        title = mark.istitle() and mark.count(".") == 1 and len(mark) < 4
        return not title and conventions.opens_sentences(following)
    before = pieces[stop - 1][FORM] if stop > first else ""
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
