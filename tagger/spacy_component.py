"""The spaCy component "hmm_crf_tagger", which spaCy finds through the package's entry point.

spaCy imports this module for every pipeline, so a model's code is imported only when one is used.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import TYPE_CHECKING

from spacy.language import Language
from spacy.tokens import Doc, Span, Token
from spacy.util import minibatch

from tagger.estimator import Tagger
from tagger.schemes import spans, with_letters
from tagger.storage.bundled import ENGLISH

if TYPE_CHECKING:
    from tagger.text.sentences import Split

MODEL_FILE = "model.pkl"  # in the component's folder of a saved pipeline
DOCS_AT_ONCE = 128


@Language.factory(
    "hmm_crf_tagger",
    default_config={"model": ENGLISH},
    assigns=["token.pos", "token.tag", "token.morph", "token.lemma", "doc.ents"],
)
def make_component(nlp: Language, name: str, model: str) -> TaggerComponent:
    return TaggerComponent(model)


class TaggerComponent:
    """Sets whatever its model has learned, on spaCy's own tokens, and leaves the rest alone."""

    def __init__(self, model: Path | str) -> None:
        self.source = model

    @cached_property
    def tagger(self) -> Tagger:
        """It is opened late, since a saved pipeline brings its own copy, in `from_disk`."""
        from tagger.formats.options import joint_names

        tagger = Tagger.load(self.source)
        return tagger.set_params(column=",".join(joint_names(tagger.model_.columns)) or None)

    def __call__(self, doc: Doc) -> Doc:
        self._annotate([doc])
        return doc

    def pipe(self, docs: Iterable[Doc], batch_size: int = DOCS_AT_ONCE) -> Iterator[Doc]:
        for batch in minibatch(docs, batch_size):
            self._annotate(batch)
            yield from batch

    def to_disk(self, path: Path | str, exclude: Iterable[str] = ()) -> None:
        Path(path).mkdir(exist_ok=True)
        self.tagger.save(Path(path, MODEL_FILE))

    def from_disk(self, path: Path | str, exclude: Iterable[str] = ()) -> TaggerComponent:
        self.source = Path(path, MODEL_FILE)
        vars(self).pop("tagger", None)
        _ = self.tagger  # while the folder is sure to be there
        return self

    def _annotate(self, docs: Sequence[Doc]) -> None:
        from tagger.workflows.lemmas import lemmatise

        model = self.tagger.model_
        by_doc = list(map(self._sentences, docs))
        sentences = list(chain.from_iterable(by_doc))
        spell = model.splitter().spell  # which gives the words as the model has them, as -LRB-
        words = [spell(_as_split(sentence)) for sentence in sentences]
        taggings = self.tagger.predict(words)
        if model.scheme:
            tagged = zip(sentences, taggings)
            for doc, own in zip(docs, by_doc):
                _set_entities(doc, islice(tagged, len(own)), model.scheme)
        else:
            self._set_tags(chain.from_iterable(sentences), chain.from_iterable(taggings))
        if model.parts.lemmatiser:
            lemmas = lemmatise(model, words, taggings)
            for token, word, lemma in zip(*map(chain.from_iterable, (sentences, words, lemmas))):
                token.lemma_ = token.text if lemma == word else lemma

    def _sentences(self, doc: Doc) -> list[list[Token]]:
        """Use the pipeline's own sentences, or else the model's. White space is no word."""
        if doc.has_annotation("SENT_START"):
            firsts = [sentence.start for sentence in doc.sents]
        else:
            splits = chain.from_iterable(self.tagger.model_.splitter().split([doc.text]))
            starts = {split.start for split in splits}
            firsts = [token.i for token in doc if token.i == 0 or token.idx in starts]
        bounds = pairwise([*firsts, len(doc)])
        sentences = ([token for token in doc[a:b] if not token.is_space] for a, b in bounds)
        return [sentence for sentence in sentences if sentence]

    def _set_tags(self, tokens: Iterable[Token], tags: Iterable[str]) -> None:
        from tagger.formats.layouts.conllu import UNIVERSAL
        from tagger.formats.options import split_joint

        columns = self._columns
        for token, tag in zip(tokens, tags):
            for column, value in zip(columns, split_joint(tag, len(columns))):
                if column == "feats":
                    token.set_morph(value)
                elif column == "upos" and value in UNIVERSAL:  # spaCy takes no other as its pos
                    token.pos_ = value
                if column == "xpos" or (column == "upos" and "xpos" not in columns):
                    token.tag_ = value

    @cached_property
    def _columns(self) -> list[str]:
        """Name the columns of CoNLL-U that the model's tags are like."""
        from tagger.formats.layouts.conllu import are_universal
        from tagger.formats.options import joint_names

        model = self.tagger.model_
        if names := joint_names(model.columns):
            return names
        if any(memory["tag_name"].lower() == "feats" for memory in model.columns):
            return ["feats"]
        return ["upos" if are_universal(model.tags) else "xpos"]


def _as_split(tokens: list[Token]) -> Split:
    from tagger.text.sentences import joined

    spaced = [a.idx + len(a) < b.idx for a, b in pairwise(tokens)]
    return joined([token.text for token in tokens], spaced, line=1)


def _set_entities(doc: Doc, tagged: Iterable[tuple[list[Token], list[str]]], scheme: str) -> None:
    """Those that an earlier component found stand, as they do with spaCy's own recogniser."""
    entities = list(doc.ents)
    for tokens, tags in tagged:
        for kind, start, end in spans(with_letters(tags, scheme)):
            span = Span(doc, tokens[start].i, tokens[end - 1].i + 1, kind)
            if not any(token.ent_type for token in span):
                entities.append(span)
    doc.set_ents(entities, default="outside")
