"""Read a run's files as the flags and the model say, and check what the training files gave."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from corpus import TaggedCorpus
from tagger.cli.options import Options
from tagger.cli.paths import Paths
from tagger.cli.tokenizing import NewTokenizer
from tagger.errors import TaggerError, log
from tagger.formats.guessing.shapes import is_punctuation
from tagger.formats.options import ReadOptions
from tagger.formats.reader import CorpusReader
from tagger.model import Model
from tagger.workflows.induce import Unsorted


def read_options(o: Options, model: Model | None, training: bool = False) -> ReadOptions:
    layout = None if training and o.format == "raw" else o.format
    remembered = (model.columns, model.splitter) if model else ()
    return ReadOptions(layout, o.column, o.encoding, o.word_column, o.separator, *remembered)


def read_for(model: Model, path: Path, reading: ReadOptions) -> TaggedCorpus:
    tagset = None if model.induced else model.tagset  # classes say nothing of a file's own tags
    return TaggedCorpus(path, tagset=tagset, vocab=model.vocab, options=reading)


def stream_for(model: Model | None, path: Path, reading: ReadOptions) -> CorpusReader:
    """With no tags known, the reader takes whatever tags the file has."""
    return CorpusReader(path, reading, set(_known_tags(model)))


def _known_tags(model: Model | None) -> list[str]:
    return model.tagset[:-2] if model and not model.induced else []


def read_training(
    options: Options, files: Paths, model: Model | None, tokenizer: NewTokenizer | None = None
) -> TaggedCorpus:
    """`model` is the one to be trained further or, failing that, the teacher."""
    reading, known = read_options(options, model, True), _known_tags(model)
    reading = replace(reading, splitter=tokenizer.splitter) if tokenizer else reading
    corpus = TaggedCorpus(*files.train, options=reading, known_tags=known)
    for file in corpus.files.values():
        if not file.sentences:
            remedy = "fill it, or take it out of --train"
            raise TaggerError(f"{file.layout.name} has no sentences; {remedy}")
    states = options.states if model is None else model.induced and model.word_counts.num_tags
    if states and not options.teacher:
        if corpus.tagset[:-2]:
            log.warning("ignoring the training files' tags: the classes come from the words alone")
        return Unsorted(corpus, states)
    _check_untagged(corpus, has_tags=bool(model or corpus.tagset[:-2]))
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
            "or find classes with --states"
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
        if layout.choice and own and rest and rest.isdisjoint(own):
            title = layout.choice.fields.title(layout.choice.tag)
            message = "%s: %s has none of the other tags; if it is not the tags, see --column"
            log.warning(message, layout.name, title)
