"""Read a dictionary: the tags that each word may have, and perhaps its lemmas."""

from collections.abc import Collection, Iterator
from pathlib import Path

from tagger.errors import TaggerError, log
from tagger.features.dictionary import Dictionary
from tagger.formats.guessing import names
from tagger.formats.guessing.shapes import NO_VALUE
from tagger.formats.options import column_values
from tagger.formats.word_lists import ListFile, Row
from tagger.text.counting import plural

READ_AS_LEMMA = "the third cell is none of the model's tags, so it is read as a lemma"
READ_AS_TAG = "the third cell is read as a tag; if it is a lemma, add the header word, tag, lemma"


def read_dictionary(
    path: Path | str, encoding: str | None = None, lemmatiser_tags: Collection[str] | None = None
) -> Dictionary:
    """Each line has a word, a tab and its tags. A word may have several lines.

    A header may name a column of lemmas. Without one, a third cell is a lemma only for a model that
    has a lemmatiser, and only if it is not among that model's tags, `lemmatiser_tags`.
    """
    file = ListFile(path, encoding)
    if file.columns:
        header = file.sample[0]
        file.lemma_column = names.best(names.LEMMAS, header, range(len(header)))
    rows = file.rows()
    if lemmatiser_tags is not None and not file.columns:
        rows = _with_third_cells_as_lemmas(file, list(rows), lemmatiser_tags)
    lemmas: dict[str, dict[str, str]] = {}
    dictionary = Dictionary.of(_entries(file, rows, lemmas))
    dictionary.lemmas = lemmas
    file.notes.warn()
    if not dictionary.words:
        raise TaggerError(f"{file.name} has no words; give each a line, with a tab and its tags")
    sizes = {"word": len(dictionary.words), "tag": len(dictionary.tags)}
    if lemmas:
        sizes["lemma"] = sum(len(set(by_tag.values())) for by_tag in lemmas.values())
    log.info("%s: %s", file.name, ", ".join(f"{n:,} {plural(k, n)}" for k, n in sizes.items()))
    return dictionary


def _with_third_cells_as_lemmas(
    file: ListFile, rows: list[Row], model_tags: Collection[str]
) -> Iterator[Row]:
    tags = column_values(model_tags)
    tags.update(tag for row in rows if len(row.cells) > 1 for tag in row.cells[1].split())

    def has_lemma(row: Row) -> bool:
        if len(row.cells) != 3:
            return False
        word, own_tags, third = row.cells
        return third in (word, own_tags) or tags.isdisjoint(third.split())  # as in `. . .`

    has_any = any(map(has_lemma, rows))
    for row in rows:
        if has_lemma(row):
            row = Row(row.line, row.cells[:2], row.cells[2])
            if (
                len(row.lemma) > 1
                and row.lemma.isupper()
                and row.lemma[0] != row.cells[0][:1].upper()
            ):
                file.notes.odd_line(row.line, READ_AS_LEMMA)
        elif has_any and len(row.cells) == 3:
            file.notes.odd_line(row.line, READ_AS_TAG)
        yield row


def _entries(
    file: ListFile, rows: Iterator[Row], lemmas: dict[str, dict[str, str]]
) -> Iterator[tuple[str, list[str]]]:
    """Yield each word and its tags, and put any lemma into `lemmas`. A later row's stands."""
    has_delimiter = any(len(cells) > 1 for cells in file.sample)
    for row in rows:
        word, *others = row.cells
        if not others:
            word, *others = word.split() or [""]
            if others and has_delimiter:
                complaint = "no tab, so the word is taken to end at the first space"
                file.notes.odd_line(row.line, complaint)
        tags = " ".join(others).split()
        if not (word and tags):
            cause = f"'{word:.40}' has no tags" if word else "tags with no word"
            raise file.error(row.line, f"{cause}; give a word, a tab and its tags")
        if row.lemma not in NO_VALUE:
            lemmas.setdefault(word, {}).update(dict.fromkeys(tags, row.lemma))
        yield word, tags
