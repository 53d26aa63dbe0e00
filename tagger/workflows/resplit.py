"""Split a treebank's text afresh, to see how near that comes to the treebank's own splitting."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice

from tagger.formats.layouts.base import Passage
from tagger.formats.layouts.conllu import Conllu
from tagger.formats.layouts.running import as_passage
from tagger.formats.treebank_text import TreebankText
from tagger.reports.splitting import SplittingTally
from tagger.text.sentences import Split
from tagger.text.stream import Splitter


class Resplit:
    """Streams the new sentences. A word that was split rightly has its gold tag and lemma."""

    def __init__(self, layout: Conllu, chunks: Iterable[list[Passage]], splitter: Splitter) -> None:
        self.text, self.chunks, self.splitter = TreebankText(layout), chunks, splitter
        self.gold: deque[tuple[Passage, Split]] = deque()  # read, and not yet compared
        self.tally = SplittingTally()

    def _portions(self) -> Iterator[str]:
        for chunk in self.chunks:
            sentences = list(self.text.sentences(chunk))
            self.gold += [(passage, split) for passage, _, split in sentences]
            yield "".join(gap + split.text for _, gap, split in sentences)

    def __iter__(self) -> Iterator[list[Passage]]:
        found: list[Split] = []
        gold: list[tuple[Passage, Split]] = []
        for sentences in self.splitter.split(self._portions()):
            done: list[Passage] = []
            for sentence in sentences:
                found.append(sentence)
                while not gold or gold[-1][1].end < sentence.end:
                    gold.append(self.gold.popleft())
                if gold[-1][1].end == sentence.end:  # so no later word can match an earlier one
                    done += self._compared(gold, found)
                    found, gold = [], []
            yield done
        if found or self.gold:  # the text ended in a zero-width space, which is no word
            yield list(self._compared([*gold, *self.gold], found))

    def _compared(self, gold: list[tuple[Passage, Split]], found: list[Split]) -> Iterator[Passage]:
        given = [tag for passage, _ in gold for tag in passage.tags]
        lemmas = [lemma for passage, _ in gold for lemma in self.text.layout.lemmas_of(passage)]
        matches = iter(self.tally.matched([split for _, split in gold], given, found))
        for sentence in found:
            own = list(islice(matches, len(sentence.forms)))
            found_lemmas = [None if word is None else lemmas[word] for word in own]
            tags = [None if word is None else given[word] for word in own]
            passage = as_passage(sentence, self.splitter)
            yield passage._replace(tags=tags, gold_lemmas=found_lemmas, first_line=gold[0][1].line)
