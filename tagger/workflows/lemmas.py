"""Give a model a lemmatiser, and use it. It reads each word with the tag that the model gave it."""

import time
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain, islice
from unicodedata import is_normalized

import numpy as np

from tagger.model import Model
from corpus import Tag, TaggedCorpus, Word
from tagger import arguments
from tagger.batch import Batch
from tagger.decoding.constraints import names_of_tags
from tagger.errors import TaggerError, UsageError, log
from tagger.formats.layouts import Layout, Passage
from tagger.formats.reader import CorpusFile
from tagger.lemmas.examples import Triple
from tagger.lemmas.lemmatiser import Lemmatiser
from tagger.settings import JOINT
from tagger.text.characters import composed
from tagger.text.counting import plural


def has_lemmas(file: CorpusFile) -> bool:
    return any(any(file.layout.lemmas_of(passage)) for passage in file.sentences)


def check_lemmas(corpus: TaggedCorpus) -> None:
    """Refuse training files that cannot teach lemmas, before any long work."""
    for file in corpus.files.values():
        check_not_a_feature(file.layout)
    if not any(map(has_lemmas, corpus.files.values())):
        layouts = [file.layout for file in corpus.files.values()]
        layout = next((one for one in layouts if one.choice), layouts[0])
        cause = f"--lemmas has none to learn from: in {layout.name}, {layout.why_no_lemmas()}"
        raise TaggerError(f"{cause}, or drop --lemmas")


def check_not_a_feature(layout: Layout) -> None:
    """The lemmas would give themselves away, by way of the tags."""
    if layout.choice and any(one.column == layout.lemma_column for one in layout.choice.features):
        cause = f"{layout.name}: its lemmas cannot be both features and what --lemmas predicts"
        raise UsageError(f"{cause}; take them out of --features, or train without --lemmas")


def learn_lemmas(model: Model, corpus: TaggedCorpus) -> None:
    """Learn the corpus's lemmas, beside any that the model knows. The tagger does not change."""
    arguments.check_model(model)
    arguments.check_corpus(corpus)
    check_lemmas(corpus)
    started = time.perf_counter()
    counts = Counter[Triple]()
    for path in corpus.paths:
        counts.update(_triples(model, corpus.files[path]))
    words = counts.total()
    if earlier := model.parts.lemmatiser:
        counts = earlier.counts + counts
    model.parts.lemmatiser = Lemmatiser.learned(counts)
    done = "added" if earlier else "learned"
    size = f"{words:,} {plural('word', words)}"
    log.info("%s the lemmas of %s in %.1f s", done, size, time.perf_counter() - started)


def _triples(model: Model, file: CorpusFile) -> Iterable[Triple]:
    """A word that has a lemma and no tag of the model's kind is given the model's own."""
    known = set() if model.induced else set(model.tags)
    sentences = [(one, file.layout.lemmas_of(one)) for one in file.sentences]
    sentences = [(one, lemmas) for one, lemmas in sentences if any(lemmas)]
    guesses = iter(model.tag([one.words for one, _ in sentences if not known >= set(one.tags)]))
    for sentence, lemmas in sentences:
        guessed = sentence.tags if known >= set(sentence.tags) else next(guesses)
        for word, tag, guess, lemma in zip(sentence.words, sentence.tags, guessed, lemmas):
            if lemma:
                yield Triple(str(word), str(tag if tag in known else guess), lemma)


def tags_for_lemmas(model: Model, batch: Batch, predicted: np.ndarray) -> list[Tag]:
    """Return the tags to lemmatise by, which are the predicted or the kept ones.

    But a kept tag may say less than the model's do, as a bare NOUN does, or be of another set. The
    model's own tag, which was chosen in the light of that one, is then the better guide.
    """
    names = names_of_tags(predicted, batch, model.tags)
    if batch.keeps_tags:
        for token in np.flatnonzero(batch.tags >= len(model.tags)).tolist():
            if JOINT not in names[token]:
                names[token] = model.tags[predicted[token]]
    return names


def lemmatise(
    model: Model,
    sentences: Iterable[Sequence[Word]],
    tags: Iterable[Sequence[Tag]] | None = None,
) -> list[list[str]]:
    """Return the lemmas of each list of words. Without their `tags`, the model tags them first."""
    arguments.check_model(model)
    lemmatiser = model.parts.lemmatiser
    if lemmatiser is None:
        raise TaggerError("the model has no lemmatiser; train it with lemmas=True, or --lemmas")
    sentences = arguments.listed_sentences(sentences)
    taggings = model.tag(sentences) if tags is None else arguments.listed_tags(tags, sentences)
    words = list(chain.from_iterable(sentences))
    flat_tags = [tag for tagging in taggings for tag in tagging if tag]
    try:
        if not is_normalized("NFC", "\n".join(words)):
            words = list(map(composed, words))
    except TypeError:  # some are dicts, or are no words at all
        batch, _ = model.integerize_words(sentences)
        words = batch.spell(batch.words, model.word_counts.words)
    if len(flat_tags) < len(words):
        raise TaggerError("every word needs a tag to be lemmatised; fill_tags supplies the rest")
    if tags is not None and not set(flat_tags) <= set(model.tags):
        given = [list(one) for one in taggings if len(one)]
        batch = model.integerize([one for one in sentences if len(one)], given).keeping_tags()
        flat_tags = tags_for_lemmas(model, batch, model.predict(batch))
    lemmas = iter(lemmatiser.lemmas(words, flat_tags, model.parts.dictionary))
    return [list(islice(lemmas, len(sentence))) for sentence in sentences]


def with_lemmas(model: Model, passages: Sequence[Passage], tags: list[Tag]) -> list[Passage]:
    """Return the passages with the lemmas that are to be written. `tags` has one for each word."""
    assert model.parts.lemmatiser
    words = [word for passage in passages for word in passage.words]
    found = iter(model.parts.lemmatiser.lemmas(words, tags, model.parts.dictionary))
    return [_as_written(one, list(islice(found, len(one.words)))) for one in passages]


def _as_written(passage: Passage, lemmas: list[str]) -> Passage:
    """In running text, the model may know `(` as -LRB-. A word that is its own lemma stays `(`."""
    if passage.forms != passage.words:
        for i, (word, form) in enumerate(zip(passage.words, passage.forms)):
            if word != form and lemmas[i] == word:
                lemmas[i] = composed(form)
    return passage._replace(lemmas=lemmas)
