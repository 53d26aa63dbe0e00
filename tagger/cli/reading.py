"""Read a run's files as the flags and the model say, and check what the training files gave."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from tagger.model import Model
from corpus import TaggedCorpus
from tagger.cli.options import Options
from tagger.errors import TaggerError, log
from tagger.formats.guessing.shapes import NO_VALUE, is_punctuation
from tagger.formats.options import ReadOptions, column_values, feature_labels, remembered_features
from tagger.formats.reader import CorpusReader
from tagger.schemes import split_tag


def read_options(
    o: Options, model: Model | None, training: bool = False, is_new: bool = False
) -> ReadOptions:
    """If the model to be trained `is_new`, then `model` is any teacher."""
    layout = None if training and o.format == "raw" else o.format
    reading = ReadOptions(layout, o.column, o.encoding, o.word_column, o.separator, scheme=o.scheme)
    has_lemmatiser = bool(model and model.parts.lemmatiser)
    reading = replace(reading, uses_lemmas=o.lemmas or has_lemmatiser or bool(o.score))
    if not o.score:
        reading = replace(
            reading, features=_features(o, model, is_new), keeps_tags=o.keep_tags and not training
        )
    if not model:
        return reading
    if _known_tags(model) and not o.scheme:
        reading = replace(reading, scheme=model.scheme or "none")
    return replace(reading, remembered=model.columns, splitter=model.splitter)


def _features(o: Options, model: Model | None, is_new: bool) -> Sequence[str]:
    """A model that has no use for features does not ask the files for them."""
    if model and model.config.features.tokens.keys is not None:
        return feature_labels(o.features) if o.features else remembered_features(model.columns)
    can_learn = (
        o.for_training().takes_features if is_new else model and model.architecture.takes_features
    )
    return feature_labels(o.features) if o.features and o.train and can_learn else ()


def read_for(model: Model, path: Path, reading: ReadOptions) -> TaggedCorpus:
    tagset = None if model.induced else model.tagset  # classes say nothing of a file's own tags
    known = _known_tags(model)
    return TaggedCorpus(path, tagset=tagset, vocab=model.vocab, options=reading, known_tags=known)


def stream_for(
    model: Model | None, path: Path, reading: ReadOptions, patient: bool = True
) -> CorpusReader:
    """With no tags known, the reader takes whatever tags the file has."""
    return CorpusReader(path, reading, _known_tags(model), patient=patient)


def _known_tags(model: Model | None) -> set[str]:
    """A file may have just one column of a model's tags."""
    tags = model.tags if model and not model.induced else []
    return column_values(tags).difference(NO_VALUE).union(tags)


def read_training(
    paths: list[Path],
    reading: ReadOptions,
    model: Model | None,
    needs_tags: bool,
    has_dictionary: bool = False,
) -> TaggedCorpus:
    """`model` is the one to be trained further or, failing that, the teacher."""
    known = _known_tags(model)
    corpus = TaggedCorpus(*paths, options=reading, known_tags=known)
    for file in corpus.files.values():
        if not file.sentences:
            remedy = "fill it, or take it out of --train"
            raise TaggerError(f"{file.layout.name} has no sentences; {remedy}")
    if needs_tags:
        _check_untagged(corpus, has_tags=bool(model or corpus.tags or has_dictionary))
        _warn_of_other_tags(corpus, known)
    return corpus


def _check_untagged(corpus: TaggedCorpus, has_tags: bool) -> None:
    """A table with no tags, but with other columns, may have been read from the wrong one."""
    untagged = [file.layout for file in corpus.files.values() if not file.has_tags]
    tables = [layout for layout in untagged if layout.choice and layout.choice.others()]
    if not has_tags:
        layout = (tables or untagged)[0]
        cause = f"the training files have no tags. In {layout.name}, {layout.why_no_tags()}"
        remedy = (
            "; or add a tagged file to --train, give a trained --model or --teacher, "
            "give a --dictionary, or find classes with --states"
        )
        raise TaggerError(cause if tables else cause + remedy)
    for layout in tables:
        log.warning("%s is read as untagged text: %s", layout.name, layout.why_no_tags())


def _warn_of_other_tags(corpus: TaggedCorpus, known: Collection[str]) -> None:
    """A table that lacks the column of tags would otherwise bring its last column in as tags."""
    if not any(file.layout.choice for file in corpus.files.values()):
        return
    tags = {path: file.tags() for path, file in corpus.files.items()}
    for path, (layout, _) in corpus.files.items():
        own = {tag for tag in tags[path] if tag != "O" and not is_punctuation(tag)}
        rest = {*known, *(tag for other in tags if other != path for tag in tags[other])}
        # Files of entities may each have types of their own.
        is_entities = all(map(_names_a_type, own)) and any(map(_names_a_type, rest))
        if layout.choice and own and rest and rest.isdisjoint(own) and not is_entities:
            title = layout.choice.fields.title(layout.choice.tag)
            message = "%s: %s has none of the other tags; if it is not the tags, see --column"
            log.warning(message, layout.name, title)


def _names_a_type(tag: str) -> bool:
    return bool(split_tag(tag).kind)
