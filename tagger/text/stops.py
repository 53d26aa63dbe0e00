"""Find the ends of sentences by rule, among words that are already split."""

import re
import unicodedata

from tagger.text.characters import PLAIN, SURE_STOPS, WIDE_PERIOD, is_stop
from tagger.text.conventions import Conventions
from tagger.text.quotations import CLOSING, EITHER_WAY, MARKS, OPENING, quotations
from tagger.text.sentences import END, FORM, LABEL, SENTENCE, START, TOKEN, Piece

_SURE_STOPS = SURE_STOPS + WIDE_PERIOD
_GOES_ON = re.compile("[,;:、，；：%]")
FACE = re.compile(r"[:;=]-?[()DPp]|<3")
LONGEST_TAIL = 6  # of quotes, brackets and emoji after a stop
LONGEST_QUOTATION = 200  # words. Marks that are further apart are more likely two strays


def mark_sentences(pieces: list[Piece], conventions: Conventions) -> list[Piece]:
    """Label the first word of each sentence but the first, and mend `No. 5` and `17. Mai`."""
    periods = []
    first = 0
    quoted = set() if conventions.cuts_quotations else _within_quotations(pieces)
    ending_in_sign = [i for i, piece in enumerate(pieces[:-1]) if not piece[FORM][-1].isalnum()]
    for i in ending_in_sign:
        if i < first or not is_stop(pieces[i][FORM][-1]):
            continue
        if i > first and _keeps_period(pieces, first, i, conventions):
            periods.append(i)
            continue
        after = _after_tail(pieces, i)
        if after == len(pieces) or after in quoted:
            continue
        if _ends(pieces, first, i, after, conventions):
            start, end, _, form = pieces[after]
            pieces[after] = (start, end, SENTENCE, form)
            first = after
    for i in reversed(periods):
        start, _, label, word = pieces[i - 1]
        pieces[i - 1 : i + 1] = [(start, pieces[i][END], label, f"{word}.")]
    return pieces


def _within_quotations(pieces: list[Piece]) -> set[int]:
    """Return the numbers of the words that come after an opening mark, up to its closing one."""
    words = [piece[FORM] for piece in pieces]
    for i, word in enumerate(words):
        if word in EITHER_WAY and _touches_next(pieces, i - 1) != _touches_next(pieces, i):
            words[i] = OPENING if _touches_next(pieces, i) else CLOSING
    within: set[int] = set()
    for opening, closing in quotations(words):
        if closing is not None and closing - opening <= LONGEST_QUOTATION:
            within.update(range(opening + 1, closing + 1))
    return within


def _touches_next(pieces: list[Piece], i: int) -> bool:
    return 0 <= i < len(pieces) - 1 and pieces[i][END] == pieces[i + 1][START]


def _keeps_period(pieces: list[Piece], first: int, stop: int, conventions: Conventions) -> bool:
    word, period, following = pieces[stop - 1 : stop + 2]
    if period[FORM] != "." or period[LABEL] != TOKEN or word[END] != period[START]:
        return False
    after = following[FORM]
    if conventions.joins(word[FORM], "."):  # an ordinal, unless a sentence ends here
        if stop == first + 1 or not after[0].isupper():
            return after not in MARKS
        return word[FORM].isalnum() and conventions.follows_ordinals(after)  # unlike a date, 5.3.
    if not (word[FORM].isalpha() and after[0].isdigit()):
        return False
    return conventions.counts[f"{word[FORM]}."] > 0


def _after_tail(pieces: list[Piece], stop: int) -> int:
    """Pass over what closes a sentence after its stop."""
    unspaced = pieces[stop][FORM][-1] in _SURE_STOPS
    i = stop + 1
    while i < min(len(pieces), stop + LONGEST_TAIL):
        form = pieces[i][FORM]
        touching = _touches_next(pieces, i - 1)
        category = unicodedata.category(form[0])
        quote = form.translate(PLAIN) in ("'", "''", '"') and not (unspaced and category == "Pi")
        alone = not _touches_next(pieces, i)
        closes = category == "Pe" or is_stop(form) or (quote and touching)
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
    closes_quotation = pieces[after - 1][FORM] in MARKS
    if closes_quotation and _goes_on_after_quotation(pieces, first, stop, following, conventions):
        return False
    before = pieces[stop - 1][FORM] if stop > first else ""
    is_period = mark in (".", WIDE_PERIOD) and after == stop + 1
    if is_period and before.isdigit() and stop == first + 1:  # the number of an item in a list
        return False
    if mark[-1] in _SURE_STOPS:
        return True
    if _touches_next(pieces, after - 1) and not (mark[0] in ".!?" and following.istitle()):
        return False
    if after + 1 < len(pieces) and following.translate(PLAIN) in ('"', "'", "``"):
        following = pieces[after + 1][FORM]
    if not is_stop(mark):  # an abbreviation, which may end a sentence too
        title = mark.istitle() and mark.count(".") == 1 and len(mark) < 4
        return not title and conventions.opens_sentences(following)
    if is_period:
        short = before.isalpha() and len(before) < 5 and not counts[before.lower()]
        initial = len(before) == 1 and before.isupper() and not conventions.keeps_periods
        if following.islower() and (short or before.isdigit()):
            return False
        return not initial or conventions.opens_sentences(following)
    if mark in ("..", "...", "…") or mark.startswith("...."):
        return following[0].isupper() and following != "I"
    return after == stop + 1 or not following.islower()  # as in: "Why?" she asked.


def _goes_on_after_quotation(
    pieces: list[Piece], first: int, stop: int, following: str, conventions: Conventions
) -> bool:
    if not following[0].isupper():
        return following.isalpha() and conventions.follows_quotations(following)
    if pieces[stop][FORM][0] not in "?!" or conventions.is_capitalised(following):
        return False
    # A name goes on with `"Are you hurt?" Papa asked.`, but not with `She said "Go!" Papa went.`
    return not any(pieces[i][FORM] in MARKS for i in range(stop - 1, first, -1))
