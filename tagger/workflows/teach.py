"""A saved model tags the untagged training text, so that a smaller one can learn from it."""

from collections import Counter
from itertools import chain

from tagger.model import Model
from corpus import Tag, TaggedCorpus, with_boundaries
from tagger.decoding.constraints import with_listed_tags
from tagger.errors import TaggerError, log
from tagger.features.dictionary import Dictionary
from tagger.settings import MANY_TAGS
from tagger.text.counting import listed

# Two samples of one tag set differ in their rare tags. These shares of the tokens are not rare.
MISMATCH, MISMATCH_OF_MANY = 0.01, 0.2
EXAMPLES = 5


def for_teacher(corpus: TaggedCorpus, teacher: Model, student: Model | None = None) -> TaggedCorpus:
    """Check that the tag sets agree, and return the corpus with the teacher's tags in its own.

    If `student` is a trained model, its tags count with the corpus's.
    """
    taggings = [passage.tags for passage in corpus.passages]
    own = Counter(filter(None, chain.from_iterable(taggings)))
    if student:
        own |= _usage(student)
    if own:
        _check_tags(own, _usage(teacher))
    _, tagset = with_boundaries((), [*corpus.tags, *teacher.tags])
    ready = corpus.retagged(taggings, tagset)
    if not own:  # a student with no tags but the teacher's reads and scores files as it does
        ready.inherited = teacher.parts
    return ready


def teach(
    corpus: TaggedCorpus, teacher: Model, dictionary: Dictionary | None = None
) -> TaggedCorpus:
    """Return what `for_teacher` did, with the teacher's best tags in its gaps.

    The teacher heeds the student's `dictionary`, as well as any of its own.
    """
    unfinished = [passage for passage in corpus.passages if not all(passage.tags)]
    gaps = sum(passage.tags.count(None) for passage in unfinished)
    log.info("the teacher, the %s, tags %s untagged words", teacher.kind_name(), f"{gaps:,}")
    text = teacher.integerize([p.words for p in unfinished], [p.tags for p in unfinished])
    found: list[Tag] = []
    with teacher.job(len(text.words)):
        for chunk, lattice in teacher.lattices(text.keeping_tags()):
            lattice = with_listed_tags(lattice, chunk, dictionary, teacher.config)
            found += teacher.tag_names(teacher.decode(chunk, lattice))
    answers = iter(found)
    guesses = (p.tags if all(p.tags) else [next(answers) for _ in p.tags] for p in corpus.passages)
    taught = corpus.with_guesses(chain.from_iterable(guesses))
    taught.is_taught = True
    return taught


def _usage(model: Model) -> Counter[Tag]:
    return Counter(dict(zip(model.tags, model.word_counts.tag_counts.tolist())))


def _check_tags(own: Counter[Tag], theirs: Counter[Tag]) -> None:
    limit = MISMATCH_OF_MANY if max(len(own), len(theirs)) > MANY_TAGS else MISMATCH
    differences, too_different = [], False
    for side, tags, others in ("training", own, theirs), ("the teacher", theirs, own):
        extra = [tag for tag, _ in tags.most_common() if tag not in others]
        if extra:
            differences.append(f"only {side} has {listed(extra, EXAMPLES)}")
        if sum(tags[tag] for tag in extra) > limit * tags.total():
            too_different = True
    if too_different:
        remedy = "give a --teacher that was trained on the same tags, or see --column"
        raise TaggerError(f"the tag sets differ: {', and '.join(differences)}; {remedy}")
    if differences:
        log.warning("the tag sets differ in rare tags: %s", ", and ".join(differences))
