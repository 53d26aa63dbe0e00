"""--strict-ud: mend the CoNLL-U that would be written, so that it passes the validator's level 2.

No value is lost. One that may not stay in its column moves to XPOS or to MISC.
"""

import re
from collections.abc import Collection, Iterable
from functools import lru_cache
from itertools import count, pairwise

from tagger.formats.layouts.base import Passage
from tagger.formats.layouts.conllu import COLUMNS, NEW_TAGS, UNIVERSAL, are_universal
from tagger.formats.misc import MiscKey, attributes
from tagger.formats.ud.sentences import (
    DEPREL,
    EMPTY,
    FEATS,
    FORM,
    HEAD,
    ID,
    LEMMA,
    MISC,
    UPOS,
    XPOS,
    Gatherer,
    Row,
    UDSentence,
)
from tagger.formats.ud.spacing import NO_SPACE, on_one_line
from tagger.text.characters import composed
from tagger.text.sentences import places_of

ENTITIES = MiscKey("NE")
OTHER_FEATURES = MiscKey("Feats")
OTHER_UPOS = MiscKey("OtherUPOS")
UNKNOWN_UPOS = "X"
NO_PARSE = "# note = HEAD and DEPREL are placeholders that the official tools demand, and no parse"
NO_UPOS = f"# note = UPOS is the placeholder {UNKNOWN_UPOS} where no tag of UD's was given"

_SENT_ID = re.compile(r"#\s*sent_id\b\s*=?(.*)")
_TEXT = re.compile(r"#\s*text\s*=(.*)")
_FEATURE = re.compile(r"([A-Z][A-Za-z0-9]*(?:\[[a-z0-9]+\])?)=([A-Z0-9][A-Za-z0-9,]*)")
_NUMBER = re.compile("[1-9][0-9]{0,17}")
_VALUE = re.compile("[A-Z0-9][A-Za-z0-9]*")


def is_out_of_place(column: str, tags: Collection[str], are_entities: bool) -> bool:
    """Does a model with these tags, which go into this column of CoNLL-U, have to move them?"""
    if are_entities:
        return column in ("UPOS", "XPOS", "FEATS")
    return column == "UPOS" and not are_universal(tags)


class StrictWriter:
    def __init__(self, misplaced: str | None, are_entities: bool) -> None:
        """`misplaced` names the column that the model's tags are in, if they may not stay there."""
        self._misplaced = None if misplaced is None else COLUMNS.index(misplaced)
        self._are_entities = are_entities
        self._gatherer = Gatherer()
        self._numbers = count(1)
        # The sent_ids so far are the numbers from 1 to `_numbered`, which take no memory, and these
        self._identifiers: set[str] = set()
        self._numbered = 0
        self._notes: set[str] = set()  # that the file has had

    def mended(self, passage: Passage, text: str) -> str:
        """Take what would be written for a passage. Comments wait for their sentence."""
        sentence = self._gatherer.add(passage, composed(text).split("\n"))
        if sentence is None:
            return ""
        notes = []
        for row in sentence.rows:
            _mend_spaces(row)
        placeholders = sum(map(self._mend_tags, sentence.words))
        if placeholders:
            notes.append(NO_UPOS)
        if _fill_tree(sentence.words):
            notes.append(NO_PARSE)
        comments = self._with_identifier(_with_text(sentence))
        comments += [note for note in notes if note not in self._notes]
        self._notes.update(notes)
        return "\n".join([*comments, *map("\t".join, sentence.rows)]) + "\n\n"

    def _mend_tags(self, row: Row) -> bool:
        """Return whether UPOS is a placeholder."""
        if self._misplaced is not None:
            tag, row[self._misplaced] = row[self._misplaced], EMPTY
            if self._are_entities:
                row[MISC] = ENTITIES.write(row[MISC], tag)
            else:
                _set_aside(row, tag, NEW_TAGS)
        if (features := _valid_features(row[FEATS])) is None:
            row[MISC] = OTHER_FEATURES.write(row[MISC], row[FEATS])
        row[FEATS] = features or EMPTY
        if row[UPOS] in UNIVERSAL:
            return False
        _set_aside(row, row[UPOS], OTHER_UPOS)
        row[UPOS] = UNKNOWN_UPOS
        return True

    def _with_identifier(self, comments: list[str]) -> list[str]:
        """Give the sentence one sent_id, with no space or slash, and like no earlier one."""
        given = [match[1].strip() for match in map(_SENT_ID.match, comments) if match]
        number = next(self._numbers)
        identifier = re.sub(r"[\s/]+", "-", given[-1]) if given else ""
        identifier = identifier or str(number)
        while self._is_taken(identifier):
            identifier += f"-{number}"
        if identifier == str(self._numbered + 1):
            self._numbered += 1
        else:
            self._identifiers.add(identifier)
        return _replaced(comments, _SENT_ID, f"# sent_id = {identifier}", before=_TEXT)

    def _is_taken(self, identifier: str) -> bool:
        is_counted = bool(_NUMBER.fullmatch(identifier)) and int(identifier) <= self._numbered
        return is_counted or identifier in self._identifiers


def _replaced(
    comments: list[str], old: re.Pattern[str], new: str, before: re.Pattern[str] | None = None
) -> list[str]:
    """The new comment takes the old one's place, or else comes `before` another, or else last."""
    places = [i for i, line in enumerate(comments) if old.match(line)]
    places += [i for i, line in enumerate(comments) if before and before.match(line)]
    kept = [line for line in comments if not old.match(line)]
    kept.insert(places[0] if places else len(kept), new)
    return kept


def _mend_spaces(row: Row) -> None:
    """Single spaces may be inside a word, its lemma and MISC, and none anywhere else."""
    for column, cell in enumerate(row):
        if not cell.isprintable() or " " in cell:
            pieces = cell.split()
            if column == FORM and "-" in row[ID]:
                cell = "".join(pieces)
            elif column not in (FORM, LEMMA, MISC):
                cell = "_".join(pieces)
            elif len(" ".join(pieces)) != len(cell):
                cell = " ".join(pieces)
            row[column] = composed(cell) or EMPTY


def _set_aside(row: Row, tag: str, key: MiscKey) -> None:
    """Put a tag into XPOS or, if that is taken, under this key of MISC."""
    if tag == EMPTY:
        return
    if row[XPOS] in (EMPTY, tag):
        row[XPOS] = tag
    else:
        row[MISC] = key.write(row[MISC], tag)


@lru_cache(maxsize=1 << 14)
def _valid_features(cell: str) -> str | None:
    """Return the features in their proper order, or None if they are not of UD's shape."""
    values: dict[str, set[str]] = {}
    for feature in attributes(cell):
        match = _FEATURE.fullmatch(feature)
        if not (match and all(map(_VALUE.fullmatch, match[2].split(",")))):
            return None
        values.setdefault(match[1], set()).update(match[2].split(","))
    return "|".join(_in_order(f"{name}={','.join(_in_order(own))}" for name, own in values.items()))


def _in_order(texts: Iterable[str]) -> list[str]:
    """UD's order ignores case."""
    return sorted(texts, key=lambda text: (text.lower(), text))


def _fill_tree(words: list[Row]) -> bool:
    """Hang the words that have no head on the root, or on the first of them. Return if any did."""
    unattached = [row for row in words if EMPTY in (row[HEAD], row[DEPREL])]
    root = next((row[ID] for row in words if row[HEAD] == "0"), None)
    for row in unattached:
        if row[HEAD] == EMPTY:
            row[HEAD] = root or "0"
            root = root or row[ID]
        if row[DEPREL] == EMPTY:
            row[DEPREL] = "root" if row[HEAD] == "0" else "dep"
    return bool(unattached)


def _with_text(sentence: UDSentence) -> list[str]:
    """Return the comments, with a text that the tokens spell. SpaceAfter is made to agree."""
    tokens = [token.row for token in sentence.tokens()]
    given = [match[1].strip() for match in map(_TEXT.match, sentence.comments) if match]
    text = given[-1] if given else ""
    if text != _spelled(tokens):
        places = places_of([row[FORM] for row in tokens], on_one_line(text))
        for row, ((_, end), (start, _)) in zip(tokens, pairwise(places)):
            others = [one for one in attributes(row[MISC]) if one != NO_SPACE]
            if end == start and NO_SPACE not in attributes(row[MISC]):
                row[MISC] = "|".join([*others, NO_SPACE])
            elif end < start:
                row[MISC] = "|".join(others) or EMPTY
        if not _is_spelled_by(text, tokens):
            text = _spelled(tokens)
    return _replaced(sentence.comments, _TEXT, f"# text = {text}")


def _is_spelled_by(text: str, tokens: list[Row]) -> bool:
    """Between two tokens, the text may have any white space for a space."""
    for row in tokens:
        if not text.startswith(row[FORM]):
            return False
        text = text.removeprefix(row[FORM])
        if NO_SPACE not in row[MISC].split("|"):
            if text and not text[0].isspace():
                return False
            text = text.lstrip()
    return not text


def _spelled(tokens: list[Row]) -> str:
    pieces = (row[FORM] if NO_SPACE in row[MISC].split("|") else f"{row[FORM]} " for row in tokens)
    return composed("".join(pieces).rstrip())
