"""Learn to split running text from the `# text` lines of CoNLL-U files."""

import time
from collections.abc import Sequence

from tagger.errors import TaggerError, log
from tagger.formats.layouts.conllu import Conllu
from tagger.formats.reader import CorpusFile, count_words
from tagger.formats.treebank_text import TreebankText
from tagger.text.choosing import make_splitter
from tagger.text.learned import LearnedTokenizer
from tagger.text.learning import learn
from tagger.text.sentences import Split
from tagger.text.stream import Splitter


def learn_tokenizer(files: Sequence[CorpusFile]) -> LearnedTokenizer:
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
    log.info("learning to split text from %s sentences", f"{len(sentences):,}")
    started = time.perf_counter()
    tokenizer = learn(sentences)
    log.info("learned to split text in %.1f s", time.perf_counter() - started)
    return tokenizer


class TokenizerOnDemand:
    """Learns a tokenizer as the training files are read, if one of them is running text."""

    def __init__(self) -> None:
        self.tokenizer: LearnedTokenizer | None = None

    def splitter(self, beside: Sequence[CorpusFile]) -> Splitter:
        self.tokenizer = self.tokenizer or learn_tokenizer(beside)
        return make_splitter(count_words(beside), self.tokenizer.cut)
