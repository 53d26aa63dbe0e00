"""Bracketed trees, as in the Penn Treebank: `(S (NP (PRP we)) (VP (VBP nap)))`."""

import re
from collections.abc import Iterator, Sequence
from itertools import dropwhile

from tagger.errors import MAX_TREE_DEPTH, TaggerError
from tagger.formats.guessing import remarks
from tagger.formats.guessing.sample import Sample
from tagger.formats.guessing.shapes import is_blank, tag_share
from tagger.formats.layouts.base import MEND, Blocks, Layout, Passage
from tagger.formats.layouts.multiline import PassageBuilder, Place, spliced

EMPTY_ELEMENT = "-NONE-"
_ATOM = r"[^ \t\n()]+"
_PIECE = re.compile(rf"[()]|{_ATOM}")
_LEAF = re.compile(rf"\(({_ATOM})[ \t\n]+{_ATOM} *\)")
_LABEL = re.compile(rf"\( *{_ATOM}")
_IDENTIFIER = re.compile(r"^[^\s()]{1,99}\t(?=\(.*\))")
_NESTED = re.compile(rf"\( *(?:{_ATOM}\s*)?\(")


class Trees(Layout):
    ends_sentences = "give each sentence a tree of its own"
    unsafe = re.compile("[ \t\r\n()]")

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self.depth = 0
        self.atoms: list[str] | None = None  # since the latest bracket, if that was an opening one
        self.label_place: Place = (0, (0, 0))

    @classmethod
    def fits(cls, sample: Sample) -> bool:
        bare = (_IDENTIFIER.sub("", row) for row in sample.rows)
        rows = list(dropwhile(lambda row: not row.lstrip().startswith("("), bare))
        if len(rows) < len(sample.rows) - 10 or not rows:
            return False
        bracketed = [row for row in rows if row.lstrip()[0] in "()"]
        if 2 * len(bracketed) < len(rows):
            return False
        text = "\n".join(bracketed)[:20_000]
        leaves = _LEAF.findall(text)
        atoms = len(re.findall(_ATOM, text))
        if len(leaves) + len(_LABEL.findall(text)) < 0.95 * atoms:
            return False
        if text.count("(") - text.count(")") > MAX_TREE_DEPTH:
            return True
        return bool(leaves and _NESTED.search(text)) or tag_share(leaves, sample.known_tags) > 0.5

    def __str__(self) -> str:
        return f"trees, whose leaves are the words, less {EMPTY_ELEMENT}"

    def read(self, blocks: Blocks) -> Iterator[list[Passage]]:
        builder = PassageBuilder()
        for lines in blocks:
            for line in lines:
                builder.open_line(line)
                identifier = None if self.depth else _IDENTIFIER.match(line)
                if self.depth or identifier or line.lstrip().startswith(("(", ")")):
                    self._read_line(line, identifier.end() if identifier else 0, builder)
                elif not is_blank(line):
                    self._check_remark(line, builder.number)
                builder.close_line(not self.depth)
            yield builder.take()
        if self.depth:
            raise self.error(
                builder.passage.first_line, "this tree is never closed; add the missing )"
            )

    def _check_remark(self, line: str, number: int) -> None:
        kind = self.sample.remarks.kind(line, True)
        if not kind and (len(_LEAF.findall(line)) > 1 or "))" in line):
            raise self.error(number, f"a tree must start with a bracket; {MEND}")
        self.set_aside(number, kind or remarks.TITLE)

    def _read_line(self, line: str, start: int, builder: PassageBuilder) -> None:
        closed = False  # did a tree end just before this piece?
        for match in _PIECE.finditer(line, start):
            piece = match[0]
            atoms = self.atoms
            if piece == "(":
                if atoms and len(atoms) > 1:
                    raise self._not_in_leaf(atoms[1], builder)
                if closed:
                    builder.cut(match.start())
                self.depth += 1
                self.atoms = []
                closed = False
                if self.depth > MAX_TREE_DEPTH:
                    cause = f"a tree nested deeper than the limit of {MAX_TREE_DEPTH:,}"
                    remedy = f"look for a missing ) from line {builder.passage.first_line} on"
                    raise self.error(builder.number, f"{cause}; {remedy}")
            elif piece == ")":
                self._close(builder)
                closed = not (self.depth or atoms)  # leaves side by side are one sentence
            elif atoms is None or len(atoms) == 2:
                raise self._not_in_leaf(piece, builder)
            else:
                if not atoms:
                    self.label_place = builder.place(*match.span())
                atoms.append(piece)

    def _close(self, builder: PassageBuilder) -> None:
        if not self.depth:
            raise self.error(builder.number, "a ) that closes nothing; delete it, or add its (")
        if self.atoms and len(self.atoms) == 1:
            raise self._not_in_leaf(self.atoms[0], builder)
        if self.atoms and self.atoms[0] != EMPTY_ELEMENT:
            tag, word = self.atoms
            builder.add(word, None if self.sample.raw or tag == "_" else tag, self.label_place)
            self.check_length(len(builder.passage.words), builder.passage.first_line)
        self.depth -= 1
        self.atoms = None

    def _not_in_leaf(self, text: str, builder: PassageBuilder) -> TaggerError:
        return self.error(
            builder.number, f"'{text[:40]}' is not in a leaf of the form (TAG word); {MEND}"
        )

    def holds_tag(self, tag: str) -> bool:
        return super().holds_tag(tag) and tag != EMPTY_ELEMENT

    def render(self, passage: Passage, tags: Sequence[str]) -> str:
        return spliced(passage, [self.escaped_tags[tag] for tag in tags])
