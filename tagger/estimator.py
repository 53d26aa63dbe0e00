"""`Tagger`: the command's work for a Python program, in scikit-learn's terms and in NLTK's.

It only calls the workflows. Those import torch, so each is imported when it is first called.
"""

from __future__ import annotations

import copy
import importlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar, overload

from tagger import arguments
from tagger.errors import TaggerError, UsageError
from tagger.options import TrainFlags, TrainOptions
from tagger.settings import VITERBI, Decoder

if TYPE_CHECKING:
    from tagger.model import Model
    from tagger.decoding.columns import ChosenColumns
    from tagger.workflows.lists import Sentences, Taggings, Words
    from tagger.workflows.tag_text import TextSentence

Class = TypeVar("Class")
Tagged = list[tuple[str, str]]  # a sentence as NLTK has it

WORDS_AT_ONCE = 20_000  # of a stream
SPELLINGS = {
    "train_batch_size": "batch_size",
    "eval_batch_size": "eval_interval",
    "max_iters": "max_steps",
}


class NotFittedError(TaggerError, ValueError, AttributeError):
    """It has the same standard bases as scikit-learn's error of this name."""


def _unfrozen(cls: type[Class]) -> type[Class]:
    """A dataclass must be frozen if its base is, but an estimator's attributes may be set."""
    for name in "__setattr__", "__delattr__":
        setattr(cls, name, getattr(object, name))
    return cls


@_unfrozen
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Tagger(TrainFlags):
    """The keywords are the command's flags. Once it is fitted or loaded, `model_` is its model.

    As scikit-learn asks, a keyword is kept as it is given, and checked only when it is used.
    """

    checkpoint: Model | Path | str | None = None  # `fit` starts from a copy of this model
    teacher: Model | Path | str | None = None
    decoder: str = VITERBI.name
    beam: int = VITERBI.beam
    column: str | None = None  # which to give, of several that the model tags together
    backend: str = "auto"
    # The course's names for `batch_size`, `eval_interval` and `max_steps`
    train_batch_size: int | None = None
    eval_batch_size: int | None = None
    max_iters: int | None = None

    # Training, saving and loading

    def fit(
        self,
        X: Sentences,
        y: Taggings = None,
        X_dev: Sentences | None = None,
        y_dev: Taggings = None,
    ) -> Tagger:
        """Train a new model. None stands for a missing tag, or for all of a sentence's.

        Early stopping watches `X_dev`. Without `y`, a sentence may be pairs of a word and its tag,
        and `X` may be a `TaggedCorpus`.
        """
        from tagger.inference import backends
        from tagger.workflows.lists import corpus_of
        from tagger.workflows.train import train

        options = self._train_options()
        Decoder(self.decoder, self.beam)  # which checks them before any long work
        corpus, dev = corpus_of(X, y), None if X_dev is None else corpus_of(X_dev, y_dev)
        start, teacher = self._opened(self.checkpoint), self._opened(self.teacher)
        with backends.requested(self.backend):
            self.model_: Model = train(corpus, options, dev=dev, model=start, teacher=teacher)
        return self

    def _train_options(self) -> TrainOptions:
        flags = {one.name: getattr(self, one.name) for one in fields(TrainFlags)}
        for spelling, name in SPELLINGS.items():
            if (value := getattr(self, spelling)) is not None:
                if flags[name] not in (None, value):
                    raise UsageError(f"{spelling} is {name}; give only one of them")
                flags[name] = value
        return TrainOptions(**flags)

    def _opened(self, source: Model | Path | str | None) -> Model | None:
        """Return a model of the tagger's own, which training may change."""
        from tagger.model import Model
        from tagger.workflows.building import class_named, device_named

        if not isinstance(source, Path | str):
            return copy.deepcopy(source)
        kind = class_named(self.model_class) if self.model_class else Model
        return kind.load(source, device_named(self.device))

    @classmethod
    def load(cls, path: Path | str, **flags: object) -> Tagger:
        """Open a saved model, or the bundled "english". A later `fit` fine-tunes a copy of it."""
        from tagger.workflows.knowledge import use_dictionary, use_gazetteer

        tagger = cls(checkpoint=path).set_params(**flags)
        options, model = tagger._train_options(), tagger._opened(path)
        arguments.check_model(model)
        assert model
        if options.scheme:
            model.set_scheme(options.scheme)
        if options.gazetteer:
            use_gazetteer(model, *options.gazetteer, encoding=options.encoding)
        if options.dictionary:
            use_dictionary(model, options.dictionary, options.encoding)
        tagger.model_ = model
        tagger._chosen()  # which refuses a column that the model lacks
        return tagger

    def save(self, path: Path | str) -> None:
        """Write a file that the command's --model opens too."""
        self._model.save(path)

    # As scikit-learn has them

    def predict(self, X: Iterable[Words]) -> list[list[str]]:
        """Return the tags of each list of words."""
        with self._serving():
            taggings = self._model.tag(X, self.decoder, self.beam)
        chosen = self._chosen()
        return list(map(chosen.parts_of, taggings)) if chosen else taggings

    def score(self, X: Sentences, y: Taggings = None) -> float:
        """Return the share of the given tags that are predicted, from 0 to 1."""
        from tagger.workflows.lists import accuracy, corpus_of

        with self._serving():
            return accuracy(
                self._model, corpus_of(X, y), Decoder(self.decoder, self.beam), self.column
            )

    @property
    def classes_(self) -> list[str]:
        chosen = self._chosen()
        return list(chosen.tags if chosen else self._model.tags)

    def get_params(self, deep: bool = True) -> dict[str, object]:
        return {one.name: getattr(self, one.name) for one in fields(self)}

    def set_params(self, **flags: object) -> Tagger:
        if unknown := flags.keys() - self.get_params().keys():
            raise ValueError(f"Tagger has no keyword {min(unknown)}; get_params() lists them")
        vars(self).update(flags)
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "model_")

    def __sklearn_tags__(self) -> object:
        """It is no classifier, since its folds cannot be stratified by lists of tags."""
        utils = importlib.import_module("sklearn.utils")  # which is there, as it is the caller
        return utils.Tags(
            estimator_type=None,
            target_tags=utils.TargetTags(required=False),
            input_tags=utils.InputTags(two_d_array=False, string=True, dict=True),
        )

    def __repr__(self) -> str:
        defaults = {one.name: one.default for one in fields(self)}
        given = (f"{k}={v!r}" for k, v in self.get_params().items() if v != defaults[k])
        return f"{type(self).__name__}({', '.join(given)})"

    # As NLTK has them

    def tag(self, tokens: Sequence[str]) -> Tagged:
        """Return each word of one sentence with its tag."""
        return self.tag_sents([arguments.one_sentence(tokens)])[0]

    def tag_sents(self, sentences: Iterable[Sequence[str]]) -> list[Tagged]:
        sentences = arguments.listed_sentences(sentences)
        return [list(zip(*one)) for one in zip(sentences, self.predict(sentences))]

    def accuracy(self, gold: Sentences) -> float:
        """Take sentences of (word, tag) pairs, and return the share of tags that are predicted."""
        return self.score(gold)

    # Running text, and streams

    def tag_text(self, text: str, lines: bool = False) -> list[TextSentence]:
        """Split a text into sentences, or else into `lines`, and tag their words."""
        return self._tag_texts([text], lines)[0]

    def _tag_texts(self, texts: list[str], lines: bool) -> list[list[TextSentence]]:
        from tagger.workflows.tag_text import tag_texts

        with self._serving():
            return tag_texts(
                self._model, texts, Decoder(self.decoder, self.beam), lines, self._chosen()
            )

    @overload
    def stream(  # type: ignore[overload-overlap]
        self, items: Iterable[str], words_at_once: int = ..., lines: bool = ...
    ) -> Iterator[list[TextSentence]]: ...
    @overload
    def stream(
        self, items: Iterable[Sequence[str]], words_at_once: int = ..., lines: bool = ...
    ) -> Iterator[Tagged]: ...
    def stream(
        self,
        items: Iterable[str | Sequence[str]],
        words_at_once: int = WORDS_AT_ONCE,
        lines: bool = False,
    ) -> Iterator[list[TextSentence] | Tagged]:
        """Yield what `tag_text` gives for each string, or what `tag` gives for each list of words.

        It reads ahead by about `words_at_once`, and holds no more than that.
        """
        from tagger.workflows.lists import in_batches

        for batch in in_batches(items, words_at_once):
            texts = [item for item in batch if isinstance(item, str)]
            yield from self._tag_texts(texts, lines) if texts else self.tag_sents(batch)

    @property
    def _model(self) -> Model:
        if not hasattr(self, "model_"):
            remedy = 'call fit, or open one with Tagger.load, as in Tagger.load("english")'
            raise NotFittedError(f"this Tagger has no model yet; {remedy}")
        return self.model_

    def _chosen(self) -> ChosenColumns | None:
        from tagger.workflows.columns import check_column, chosen_columns

        if self.column is not None:
            check_column(self._model, self.column)
        return chosen_columns(self._model, self.column)

    def _serving(self) -> AbstractContextManager[None]:
        from tagger.workflows.serving import serving

        return serving(self._model, self.backend)
