"""Give a model what the user knows: lists of names, a dictionary, and tags that are to be kept."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from tagger.model import Model
from corpus import Tag, TaggedCorpus, with_boundaries
from tagger import arguments
from tagger.decoding.constraints import names_of_tags
from tagger.errors import TaggerError, log
from tagger.features.dictionary import Dictionary
from tagger.features.gazetteer import Gazetteer
from tagger.formats.dictionaries import read_dictionary
from tagger.formats.layouts.in_memory import Token
from tagger.formats.reader import check_number_of_tags
from tagger.formats.word_lists import default_type, read_gazetteer
from tagger.options import TrainOptions
from tagger.settings import NO_DICTIONARY, Decoder
from tagger.text.counting import listed, plural


def use_gazetteer(model: Model, *paths: Path | str, encoding: str | None = None) -> None:
    """Replace a trained model's lists of names by these. Its parameters do not change."""
    arguments.check_model(model)
    if not paths or not all(isinstance(path, Path | str) for path in paths):
        raise TypeError("expected the names of files, as in use_gazetteer(model, *paths)")
    index = model.config.features.tokens
    if index.gazetteer is None:
        remedy = "train it further with --gazetteer"
        raise TaggerError(f"the model was trained with no lists of names; {remedy}")
    gazetteer = read_gazetteer(paths, encoding)
    old_types, is_untyped = index.gazetteer.types, gazetteer.types == [default_type(Path(paths[0]))]
    if is_untyped and len(old_types) == 1 and gazetteer.types != old_types:
        cause = f"{paths[0]} gives no types, so its names count as {old_types[0]}"
        log.warning("%s, the one type that the model knows", cause)
        gazetteer = replace(gazetteer, types=old_types)
    if unknown := [kind for kind in gazetteer.types if not index.knows_type(kind)]:
        cause = f"training saw no names of the {plural('type', len(unknown))} {listed(unknown)}"
        own = listed([kind for kind in index.gazetteer.types if index.knows_type(kind)])
        log.warning("%s, so those count as names of no type; it knows %s", cause, own or "none")
    set_gazetteer(model, gazetteer)


def set_gazetteer(model: Model, gazetteer: Gazetteer | None) -> None:
    """Any training that follows learns what these names are worth."""
    features = model.config.features
    features.tokens = replace(features.tokens, gazetteer=gazetteer)


def warn_if_names_are_unused(model: Model) -> None:
    """Call this once the model has counted its training text."""
    index = model.config.features.tokens
    if index.gazetteer and not any(map(index.knows_type, index.gazetteer.types)):
        cause = "the tagged text has too few of the listed names to learn what they are worth"
        log.warning("%s, so the gazetteer has no effect", cause)


def use_dictionary(model: Model, path: Path | str | None, encoding: str | None = None) -> None:
    """From now on, give the listed words only their listed tags. None lifts that."""
    arguments.check_model(model)
    lemmatiser_tags = model.tags if model.parts.lemmatiser else None
    set_dictionary(model, dictionary_in(path, encoding, lemmatiser_tags))


def dictionary_in(
    path: Path | str | None, encoding: str | None, lemmatiser_tags: Collection[Tag] | None
) -> Dictionary | None:
    if path is None or path == NO_DICTIONARY:
        return None
    return read_dictionary(path, encoding, lemmatiser_tags)


def set_dictionary(model: Model, dictionary: Dictionary | None) -> None:
    model.parts.dictionary = dictionary
    if dictionary and (unknown := dictionary.tags_not_in(model.tags)):
        share = f"{len(unknown):,} of the dictionary's {len(dictionary.tags):,} tags"
        result = "they are left out, and a word with no others is free"
        if model.parts.lemmatiser:
            result += ". To give a lemma, write the word, a tab, its tag, a tab and the lemma"
        log.warning("the model lacks %s (%s); %s", share, listed(unknown, 5), result)
    if dictionary and model.parts.lemmatiser:
        _warn_of_lost_tags(model, dictionary)


def _warn_of_lost_tags(model: Model, dictionary: Dictionary) -> None:
    """A row that was meant only to mend a lemma also rules out the word's other tags."""
    words = [word for word in dictionary.lemmas if word in model.vocab]
    if not words:
        return
    batch, counts = model.integerize([words]), model.word_counts
    allowed = dictionary.tag_sets(batch, counts.words, model.tags).of(np.arange(len(words)))
    if lost := np.argwhere((counts.as_given.pairs.rows(batch.words) > 0) & ~allowed).tolist():
        word, tag = words[lost[0][0]], model.tags[lost[0][1]]
        cause = f"the dictionary rules out tags that training gave its words, such as {word}/{tag}"
        log.warning("%s; to keep one, add a line with the word and that tag", cause)


def with_tags_of(
    corpus: TaggedCorpus, dictionary: Dictionary, options: TrainOptions
) -> TaggedCorpus:
    """Return an untagged corpus whose tag set is the dictionary's, for a model of these options."""
    if options.kind == "crf":
        cause = "the training files have no tags, and a CRF cannot learn from a dictionary alone"
        raise TaggerError(f"{cause}; add a tagged file, or drop --crf to train an HMM")
    check_number_of_tags(dictionary.tags, "the dictionary")
    _, tagset = with_boundaries((), dictionary.tags)
    return corpus.retagged((passage.tags for passage in corpus.passages), tagset)


def with_unambiguous_tags(corpus: TaggedCorpus, dictionary: Dictionary) -> TaggedCorpus:
    """Tag the words that can have only one tag. Their counts are a good start for EM."""
    each = (dictionary.tags_of(word) for passage in corpus.passages for word in passage.words)
    return corpus.with_guesses(tags[0] if len(tags) == 1 else None for tags in each)


def fill_tags(
    model: Model, sentences: Iterable[Sequence[Token]], decoder: str = "viterbi", beam: int = 5
) -> list[list[Tag]]:
    """Return all the tags of sentences of (word, tag or None). Those that are given stand."""
    arguments.check_model(model)
    corpus = TaggedCorpus.from_sentences(sentences, tagset=model.tagset, vocab=model.vocab)
    batch = model.batch_of(corpus).keeping_tags()
    names = iter(names_of_tags(model.predict(batch, Decoder(decoder, beam)), batch, model.tags))
    read = corpus.files[corpus.paths[0]].passages  # which has the empty sentences too
    return [list(islice(names, len(passage.words))) for passage in read]
