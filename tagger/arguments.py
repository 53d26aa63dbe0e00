"""Check what a Python program hands to a model, and say what is wanted in place of a mistake.

Most of these mistakes would otherwise pass in silence, since a string is a sequence of strings, a
two-letter word unpacks as a pair, and a dict iterates over its keys.
"""

from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from reprlib import repr as brief

from tagger.batch import Batch
from tagger.errors import log
from tagger.settings import Decoder
from tagger.symbols import BOS_TAG, BOS_WORD

WORDS = 'each sentence must be a list of words, as in [["Papa", "ate"]]'
PAIRS = 'a sentence must be a list of (word, tag or None) pairs, as in [("Papa", "N")]'
TAGS = "each word must have one tag, which is a string or None"

Words = Sequence[str]


# Many sentences, each a list of words


def listed_sentences(sentences: Iterable[Words]) -> list[Words]:
    """Return the sentences as a list. `naming_bad_word` sees to the words in them."""
    is_distinct_sentences = isinstance(sentences, set | frozenset | Mapping)  # in any order
    if not (is_distinct_sentences or _gives_items(type(sentences))):
        raise TypeError(f"expected a list of sentences, not {brief(sentences)}; {WORDS}")
    listed = list(sentences)
    if not all(map(_is_like_list, set(map(type, listed)))):
        for number, sentence in enumerate(listed, 1):
            if not _is_like_list(type(sentence)):
                raise TypeError(f"sentence {number} is {brief(sentence)}; {WORDS}")
    if listed and isinstance(listed[0], tuple) and listed[0] == (BOS_WORD, BOS_TAG):
        raise TypeError(f"got one Sentence, which is for viterbi_tagging; {WORDS}")
    return listed


def one_sentence(words: Words) -> Words:
    if isinstance(words, str):
        raise TypeError(f"expected a list of words, not {brief(words)}; tag_text takes a string")
    return list(words) if isinstance(words, Iterator) else words


@contextmanager
def naming_bad_word(sentences: Iterable[Words]) -> Iterator[None]:
    """Explain the TypeError that integerizing raises at any word that is not a string.

    To look at every word beforehand would add a tenth to the time of an HMM's tagging.
    """
    try:
        yield
    except TypeError:
        for words in sentences:
            for word in words:
                if not isinstance(word, str):
                    remedy = WORDS if _is_like_list(type(word)) else "each word must be one"
                    cause = f"{brief(word)} in {brief(words)} is not a string"
                    raise TypeError(f"{cause}; {remedy}") from None
        raise


def warn_if_pairs(sentences: Sequence[Words], vocab: Container[str], tags: Container[str]) -> None:
    """One tagged sentence also reads as many of two words each, so it cannot be refused."""
    seconds = []
    for sentence in sentences:
        match sentence:
            case tuple((str(), str(second))) if second in tags:
                seconds.append(second)
            case _:
                return
    if not all(second in vocab for second in seconds):
        cause = f"{brief(sentences[0])} looks like a word and its tag, but is tagged as two words"
        log.warning(f"{cause}; {WORDS}")


def listed_tags(
    taggings: Iterable[Sequence[str | None]], sentences: Sequence[Words]
) -> list[Sequence[str | None]]:
    listed = list(taggings)
    if len(listed) != len(sentences):
        raise ValueError(f"got {len(listed)} lists of tags for {len(sentences)} sentences")
    for tags, words in zip(listed, sentences):
        is_letters = isinstance(tags, str) and len(tags) == len(words)  # as "HCC" is three tags
        if not (is_letters or _is_like_list(type(tags))) or not all(map(_is_tag, tags)):
            raise TypeError(f"cannot read the tags {brief(tags)}; {TAGS}")
        if len(tags) != len(words):
            raise ValueError(f"got the tags {brief(tags)} for the words {brief(words)}; {TAGS}")
    return listed


# One sentence, as the course has it


def listed_pairs(sentence: Iterable[tuple[str, str | None]]) -> list[tuple[str, str | None]]:
    """Return the sentence as a list. What is inside each pair is checked when it is integerized."""
    if not _gives_items(type(sentence)):
        raise TypeError(f"cannot read {brief(sentence)}; {PAIRS}")
    pairs = list(sentence)
    for pair in pairs:
        kind: type = type(pair)
        if not _is_like_list(kind) or len(pair) != 2:
            hint = ", while `tag` takes plain words" if isinstance(pair, str) else ""
            raise TypeError(f"{brief(pair)} is not a pair; {PAIRS}{hint}")
    return pairs


def check_same_length(predicted: Collection[object], given: Collection[object]) -> None:
    if len(predicted) != len(given):
        raise ValueError(f"the tagging has {len(predicted)} words, and its sentence {len(given)}")


# Other arguments. Models and corpora are known by a method, since a notebook may reload a class.


def check_model(model: object) -> None:
    if not hasattr(model, "batch_of"):
        raise TypeError(f"expected a model, not {described(model)}")


def check_function(tagger: object) -> None:
    if not callable(tagger):
        raise TypeError(f"expected a model or a function, not {described(tagger)}")


def check_corpus(corpus: object) -> None:
    if not hasattr(corpus, "get_sentences"):
        remedy = "make one with TaggedCorpus(path) or TaggedCorpus.from_sentences(sentences)"
        raise TypeError(f"expected a TaggedCorpus, not {described(corpus)}; {remedy}")


def check_batch(batch: object) -> None:
    if not isinstance(batch, Batch):
        remedy = "make one with model.integerize(sentences) or model.batch_of(corpus)"
        raise TypeError(f"expected a Batch, not {described(batch)}; {remedy}")


def check_decoder(decoder: object) -> None:
    if not isinstance(decoder, Decoder):
        remedy = 'make one as in tagger.settings.Decoder("beam", 5)'
        raise TypeError(f"expected a Decoder, not {brief(decoder)}; {remedy}")


def described(value: object) -> str:
    return f"an object of type {type(value).__name__}"


def _is_tag(tag: object) -> bool:
    return tag is None or isinstance(tag, str)


@cache
def _gives_items(kind: type) -> bool:
    """Would a loop give the items that were meant, in their order?"""
    if issubclass(kind, str | bytes | bytearray | set | frozenset | Mapping):
        return False
    # Python also loops over whatever takes an index, as PyTorch's data sets do.
    return hasattr(kind, "__iter__") or hasattr(kind, "__getitem__")


@cache
def _is_like_list(kind: type) -> bool:
    """Arrays and pandas's series count, though they are not registered as sequences."""
    return _gives_items(kind) and hasattr(kind, "__len__")
