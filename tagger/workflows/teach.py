"""A saved model tags the untagged training text, so that a smaller one can learn from it."""

from collections import Counter
from collections.abc import Mapping
from itertools import chain
from typing import Any

from tagger_base.untagged.machine_tags import MachineTagged
from corpus import Tag, TaggedCorpus, with_boundaries
from tagger.errors import TaggerError, log
from tagger.inference import backends
from tagger.settings import MANY_TAGS

# Two samples of one tag set differ in their rare tags. These shares of the tokens are not rare.
MISMATCH, MISMATCH_OF_MANY = 0.01, 0.2
EXAMPLES = 5
INHERITED = ("scheme", "columns", "induced", "tokenizer")


class Lesson(TaggedCorpus):
    """A corpus that awaits a teacher. Its tag set has the teacher's tags too.

    Making one checks that the tag sets agree. If `student` is a trained model, its tags count
    with the corpus's.
    """

    def __init__(self, corpus: TaggedCorpus, teacher: Any, student: Any = None) -> None:
        vars(self).update(vars(corpus), _batch=None)
        self.teacher = teacher
        given = Counter(filter(None, chain.from_iterable(p.tags for p in self.passages)))
        if own := given | _usage(student) if student else given:
            _check_tags(own, _usage(teacher))
        # A student with no tags but the teacher's reads and scores files as the teacher does.
        theirs = {} if own else teacher.config.resources
        self.resources = {key: theirs[key] for key in INHERITED if key in theirs}
        self.tagset = with_boundaries((), [*corpus.tagset[:-2], *teacher.tagset[:-2]])[1]

    def taught(self) -> MachineTagged:
        """Return the corpus with the teacher's best tags in its gaps. The given tags stand."""
        teacher, unfinished = self.teacher, [p for p in self.passages if not all(p.tags)]
        text = teacher.integerize([p.words for p in unfinished], [p.tags for p in unfinished])
        text, found = text.without_novel_tags(teacher.word_counts.num_tags), []
        gaps = sum(p.tags.count(None) for p in unfinished)
        log.info("the teacher, the %s, tags %s untagged words", teacher.architecture, f"{gaps:,}")
        with backends.job(len(text.words)):
            for chunk, lattice in teacher.lattices(text):
                found += teacher.tag_names(teacher.decode(chunk, lattice.restricted(chunk.tags)))
        answers = iter(found)
        guesses = (
            p.tags if all(p.tags) else [next(answers) for _ in p.tags] for p in self.passages
        )
        return MachineTagged(self, chain.from_iterable(guesses))


def _usage(model: Any) -> Counter[Tag]:
    return Counter(dict(zip(model.tagset[:-2], model.word_counts.tag_counts.tolist())))


def _check_tags(own: Counter[Tag], theirs: Counter[Tag]) -> None:
    limit = MISMATCH_OF_MANY if max(len(own), len(theirs)) > MANY_TAGS else MISMATCH
    sides = {"training": (own, theirs), "the teacher": (theirs, own)}
    extra = {
        side: {t: n for t, n in a.most_common() if t not in b} for side, (a, b) in sides.items()
    }
    differences = ", and ".join(
        f"only {side} has {_listed(tags)}" for side, tags in extra.items() if tags
    )
    if any(sum(extra[side].values()) > limit * a.total() for side, (a, _) in sides.items()):
        remedy = "give a --teacher that was trained on the same tags, or see --column"
        raise TaggerError(f"the tag sets differ: {differences}; {remedy}")
    if differences:
        log.warning("the tag sets differ in rare tags: %s", differences)


def _listed(tags: Mapping[Tag, int]) -> str:
    more = len(tags) - EXAMPLES
    return " ".join(list(tags)[:EXAMPLES]) + f" and {more:,} more" * (more > 0)
