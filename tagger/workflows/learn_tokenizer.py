"""Learn to split running text from the `# text` lines of CoNLL-U files."""

import time
from collections.abc import Sequence

from corpus import TaggedCorpus
from tagger.errors import TaggerError, log
from tagger.formats.layouts.conllu import Conllu
from tagger.formats.reader import CorpusFile, count_words
from tagger.formats.treebank_text import TreebankText
from tagger.parts import ModelParts
from tagger.text.adding import learn_further
from tagger.text.choosing import make_splitter
from tagger.text.counting import plural
from tagger.text.learned import LearnedTokenizer
from tagger.text.learning import Interrupted, learn
from tagger.text.sentences import Split
from tagger.text.stream import Splitter


def learn_tokenizer(
    files: Sequence[CorpusFile], earlier: LearnedTokenizer | None = None
) -> LearnedTokenizer:
    """Return a new tokenizer, which also knows what an `earlier` one does."""
    sentences = _sentences_with_text(files)
    doing = "adding to the tokenizer" if earlier else "learning to split text"
    log.info("%s from %s %s", doing, f"{len(sentences):,}", plural("sentence", len(sentences)))
    started = time.perf_counter()
    tokenizer = learn_further(earlier, sentences) if earlier else learn(sentences)
    log.info("learned to split text in %.1f s", time.perf_counter() - started)
    return tokenizer


def update_tokenizer(parts: ModelParts, corpus: TaggedCorpus) -> None:
    """Give a model a tokenizer, or add to its own. An interruption leaves it an unfinished one."""
    earlier = parts.tokenizer
    teachers = corpus.inherited
    if teachers and teachers is not parts and teachers.tokenizer is earlier:
        earlier = None  # a teacher's tokenizer only stands in until the student learns its own
    try:
        parts.tokenizer = learn_tokenizer(list(corpus.files.values()), earlier)
    except Interrupted as interruption:
        parts.tokenizer = interruption.tokenizer
        raise


def _sentences_with_text(files: Sequence[CorpusFile]) -> list[Split]:
    sentences: list[Split] = []
    without_text = []
    for layout, passages in files:
        if isinstance(layout, Conllu):
            text = TreebankText(layout)
            found = [sentence for _, _, sentence in text.sentences(passages)]
            layout.notes.warn()
            if text.has_spacing:
                sentences += found
            else:
                without_text.append(layout.name)
    if not sentences:
        cause = f"{without_text[0]} has neither" if without_text else "no training file is CoNLL-U"
        raise TaggerError(
            f"--tokenizer learns from CoNLL-U with # text lines or SpaceAfter=No, and {cause}; "
            "add such a file, or drop --tokenizer, and running text will be split by rules"
        )
    for name in without_text:
        log.warning("%s has no # text lines or SpaceAfter=No, so --tokenizer leaves it out", name)
    return sentences


class TokenizerOnDemand:
    """Learns a tokenizer as the training files are read, if one of them is running text."""

    def __init__(self, earlier: LearnedTokenizer | None = None) -> None:
        self.earlier = earlier
        self.tokenizer: LearnedTokenizer | None = None  # until one is learned, or half learned

    def splitter(self, beside: Sequence[CorpusFile]) -> Splitter:
        try:
            self.tokenizer = self.tokenizer or learn_tokenizer(beside, self.earlier)
        except Interrupted as interruption:
            self.tokenizer = interruption.tokenizer
            raise
        return make_splitter(count_words(beside), self.tokenizer.cut)

    def splitter_even_if_interrupted(self, beside: Sequence[CorpusFile]) -> Splitter:
        """Let the reading finish, so that there is a model to save a half-learned tokenizer in.

        `Training.learn_tokenizer` then takes up the interruption.
        """
        try:
            return self.splitter(beside)
        except Interrupted:
            return self.splitter(beside)
