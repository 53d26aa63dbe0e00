"""Word attributes: the vectors w of equation 17, one row for each word of the vocabulary."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor

import tagger.system.check_imports  # noqa: F401
from corpus import (
    BOS_WORD,
    EOS_WORD,
    NUM_BOUNDARIES,
    OOV_WORD,
    TaggedCorpus,
    Vocab,
    without_boundaries,
)
from tagger.errors import TaggerError, log
from tagger.features.spelling import FeatureIndex, affix_columns
from tagger.features.word_counts import WordCounts
from tagger.formats.embeddings import read_embeddings
from tagger.formats.find import find_data

_NAME_IN_FILE = {BOS_WORD: "BOS", EOS_WORD: "EOS", OOV_WORD: "OOV"}
_SPECIAL_ROWS = {*_NAME_IN_FILE.values(), "OOL"}


def build_lexicon(
    corpus: TaggedCorpus,
    one_hot: bool = False,
    embeddings_file: Path | str | None = None,
    log_counts: bool = False,
    affixes: bool = False,
    encoding: str | None = None,
    problex: bool = False,  # another name for log_counts
) -> Tensor:
    """Put the chosen kinds of attribute side by side. With none chosen, the rows are one-hot.

    A lexicon with one-hot or affix columns is a sparse tensor, since it is nearly all zeros.
    """
    log_counts = log_counts or problex
    blocks = []
    if one_hot or not (embeddings_file or log_counts or affixes):
        blocks.append(one_hot_lexicon(corpus))
    if embeddings_file:
        blocks.append(embeddings_lexicon(corpus, embeddings_file, encoding))
    if log_counts:
        blocks.append(log_counts_lexicon(corpus))
    if affixes:
        blocks.append(affixes_lexicon(corpus))
    if any(block.is_sparse for block in blocks):
        return torch.cat([block.to_sparse() for block in blocks], 1).coalesce()
    return torch.cat(blocks, 1)


def one_hot_lexicon(corpus: TaggedCorpus) -> Tensor:
    size = len(corpus.vocab)
    return _indicators(torch.arange(size).repeat(2, 1), (size, size))


def embeddings_lexicon(corpus: TaggedCorpus, file: Path | str, encoding: str | None) -> Tensor:
    """Look each word up as it is spelled, then in lower case, then as OOL."""
    words = set(corpus.vocab) - set(_NAME_IN_FILE)
    wanted = words | {word.lower() for word in words} | _SPECIAL_ROWS
    vectors, width = read_embeddings(find_data(file), wanted, encoding)
    special = {name: vectors.pop(name) for name in _SPECIAL_ROWS if name in vectors}
    if not vectors:
        raise TaggerError(f"{file} has no word in common with the corpus; check its language")
    vectors |= {word: special[name] for word, name in _NAME_IN_FILE.items() if name in special}
    found = [vectors.get(word, vectors.get(word.lower())) for word in corpus.vocab]
    log.info("%s covers %d of %d words", file, sum(v is not None for v in found), len(found))
    missing = special.get("OOL", np.zeros(width, np.float32))
    return torch.from_numpy(np.stack([missing if vector is None else vector for vector in found]))


def log_counts_lexicon(corpus: TaggedCorpus) -> Tensor:
    """Give each word log p(t | w) for every tag, and log p(w) (section C.2).

    A word's tags are smoothed toward those of the words seen once, which is all that OOV gets.
    """
    words = without_boundaries(corpus.vocab)
    empty = WordCounts.empty(words, corpus.vocab.index(OOV_WORD), len(corpus.tags))
    word_counts = empty.counting(corpus.batch(corpus.vocab, corpus.tagset), empty)
    rare = word_counts.tagged[word_counts.times_tagged == 1].sum(0) + 0.1
    tags = (word_counts.tagged + rare / rare.sum()) / (word_counts.times_tagged[:, None] + 1)
    columns = np.log(np.column_stack([tags, word_counts.word_probabilities()]))
    # Centred columns let one learning rate suit them all. EOS and BOS get the mean.
    return torch.from_numpy(
        np.pad(columns - columns.mean(0), ((0, NUM_BOUNDARIES), (0, 0)))
    ).float()


def affixes_lexicon(corpus: TaggedCorpus) -> Tensor:
    """Give a column to each prefix, suffix and shape that two or more words share."""
    words = [word for word in without_boundaries(corpus.vocab) if word != OOV_WORD]
    described, index = affix_columns(words), FeatureIndex([])
    index.add(described, min_words=2)
    features = index.look_up(described)  # (words, templates), where 0 is no feature
    rows = np.array(list(corpus.vocab.indices(words, 0)))
    cells = np.stack([rows[features.nonzero()[0]], features[features > 0] - 1])
    return _indicators(torch.from_numpy(cells), (len(corpus.vocab), len(index) - 1))


def _indicators(cells: Tensor, shape: tuple[int, int]) -> Tensor:
    return torch.sparse_coo_tensor(cells, torch.ones(cells.shape[1]), shape, check_invariants=True)


def checked_lexicon(lexicon: Tensor | None, vocab: Vocab) -> Tensor | None:
    """Return a model's own copy. A one-hot lexicon becomes None, and is never multiplied by."""
    if lexicon is None:
        return None
    if lexicon.dim() != 2 or len(lexicon) != len(vocab):
        raise ValueError(f"the lexicon must have one row for each of the {len(vocab)} words")
    lexicon = lexicon.detach().cpu().float()
    if lexicon.shape[1] == len(vocab):
        cells = lexicon.to_sparse().coalesce()
        rows, columns = cells.indices()
        if len(rows) == len(vocab) and (rows == columns).all() and (cells.values() == 1).all():
            return None
    return lexicon.coalesce() if lexicon.is_sparse else lexicon.clone()


def extended_lexicon(
    lexicon: Tensor | None, vocab: Vocab, larger: Vocab, source: Tensor | None, source_vocab: Vocab
) -> Tensor | None:
    """Return a row for each word of `larger`. A new word's is from `source`, or else is OOV's."""
    if lexicon is None or len(larger) == len(vocab):
        return lexicon
    oov = vocab.index(OOV_WORD)
    new = slice(len(vocab) - NUM_BOUNDARIES, len(larger) - NUM_BOUNDARIES)
    rows = torch.tensor(list(vocab.indices(larger, new.start if oov is None else oov)))
    if source is not None and source.shape[1] == lexicon.shape[1] and not lexicon.is_sparse:
        rows[new] = len(vocab) + torch.tensor(list(source_vocab.indices(larger[new], 0)))
        lexicon = torch.cat([lexicon, source.to_dense()])
    elif not lexicon.is_sparse:
        log.warning("new words get OOV's vector; to give them theirs, repeat the lexicon's flags")
    lexicon = lexicon.index_select(0, rows)
    return lexicon.coalesce() if lexicon.is_sparse else lexicon
