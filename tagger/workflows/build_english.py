"""Build the bundled English model from UD English-EWT's training file. `make english` runs this."""

import logging
import sys
from collections import Counter
from itertools import chain
from pathlib import Path

from tagger.model import Model
from corpus import TaggedCorpus, with_boundaries
from tagger.formats.layouts import Passage
from tagger.formats.options import ReadOptions, split_joint
from tagger.formats.output import write_bytes
from tagger.lemmas.lemmatiser import Lemmatiser
from tagger.options import TrainOptions
from tagger.storage.bundled import ENGLISH, MODELS
from tagger.storage.compact import dump_compact
from tagger.symbols import OOV_WORD
from tagger.workflows.columns import show_by_default
from tagger.workflows.train import train

TREEBANK = "en_ewt-ud-train.conllu"
COLUMNS = ["upos", "xpos", "feats"]
# These were chosen on documents held out of the training file. No other file is read.
OPTIONS = TrainOptions(
    crf=True, awesome=True, rnn_dim=96, iterations=20, lemmas=True, tokenizer=True
)

# Other people's words are not spelled as the treebank's are. Each style has the spellings of some
# words, by their XPOS, and gets one sentence in `RESPELLED_EVERY`.
PENN = {
    ('"', "``"): "``", ('"', "''"): "''", ("'", "``"): "`",
    ("(", "-LRB-"): "-LRB-", (")", "-RRB-"): "-RRB-",
}  # fmt: skip
TYPESET = {
    ('"', "``"): "“", ('"', "''"): "”", ("'", "``"): "‘", ("'", "''"): "’", ("'", "POS"): "’",
    ("--", ":"): "—", ("--", ","): "—", ("...", ","): "…", ("...", "."): "…",
}  # fmt: skip
RESPELLED_EVERY = 8


def train_english() -> Model:
    corpus = TaggedCorpus(TREEBANK, options=ReadOptions(column=",".join(COLUMNS)))
    corpus.passages = [_respelled(passage, i) for i, passage in enumerate(corpus.passages)]
    # Words in the order of their first use would all but spell out the opening sentences.
    words = sorted(set(chain.from_iterable(passage.words for passage in corpus.passages)))
    corpus.vocab, _ = with_boundaries([*words, OOV_WORD], corpus.tags)
    model = train(corpus, OPTIONS)
    assert model.parts.lemmatiser
    in_order = Counter(dict(sorted(model.parts.lemmatiser.counts.items())))
    model.parts.lemmatiser = Lemmatiser.learned(in_order)
    show_by_default(model, ["upos"])
    return model


def _respelled(passage: Passage, number: int) -> Passage:
    xpos = [split_joint(tag or "", len(COLUMNS))[COLUMNS.index("xpos")] for tag in passage.tags]
    pairs = list(zip(passage.words, xpos))
    if number % RESPELLED_EVERY == 0:
        return passage._replace(words=[PENN.get(pair, pair[0]) for pair in pairs])
    if number % RESPELLED_EVERY == 1:
        words = [TYPESET.get(pair, pair[0].replace("'", "’")) for pair in pairs]
        return passage._replace(words=words)
    return passage


def main(uncompressed: Path) -> None:
    """The model is also saved as it was trained, so that the two can be compared."""
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    uncompressed.parent.mkdir(parents=True, exist_ok=True)
    model = train_english()
    model.save(uncompressed)
    with write_bytes(MODELS[ENGLISH]) as file:
        dump_compact(model, file)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
