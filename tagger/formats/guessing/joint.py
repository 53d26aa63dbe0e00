"""Several columns of CoNLL-U as one tag, such as NOUN¦Number=Plur for --column upos,feats."""

from tagger.errors import TaggerError, UsageError
from tagger.formats.guessing.choice import ColumnChoice
from tagger.formats.guessing.sample import Sample
from tagger.formats.options import in_usual_order, joint_names, split_joint
from tagger.settings import JOINT
from tagger.symbols import BOS_TAG, EOS_TAG
from tagger.text.counting import share

ENOUGH_WORDS = 100  # to tell that a column was never filled in, and is not just empty so far


def join(choice: ColumnChoice, sample: Sample) -> ColumnChoice:
    """Return the choice with the columns that the flag lists, or else those of the model."""
    fields = choice.fields
    asked = sample.options.tag_column
    own = joint_names(sample.options.remembered)
    labels = own if asked is None else asked.split(",")
    if len(labels) < 2 and not own:
        return choice
    columns = {}
    for label in labels:
        if (column := fields.find(label)) is None:
            cause = f"{sample.name} has no column '{label.strip()}', but {fields.listing()}"
            remedy = "change --column" if asked else "add it, full of _"
            raise TaggerError(f"{cause}; {remedy}")
        if column in (choice.word, *fields.excluded):
            raise UsageError(f"{fields.title(column)} cannot hold tags; take it out of --column")
        columns[fields.name(column).lower()] = column
    names = in_usual_order(columns)
    known = [tag.count(JOINT) + 1 for tag in sample.known_tags if tag not in (BOS_TAG, EOS_TAG)]
    suits = set(names) <= set(own) if own else not known or len(names) in known
    if not suits:
        theirs = ",".join(own) + " together" if own else "another number of columns"
        raise UsageError(
            f"--column {asked} does not suit a model that tags {theirs}; leave --column out, "
            "or train a new model"
        )
    joined = tuple(columns[name] for name in names)
    return choice._replace(tag=joined[0], tag_given=True, joined=joined if len(joined) > 1 else ())


def can_be_scored(choice: ColumnChoice, sample: Sample) -> bool:
    """Warn of a column that is empty throughout. If the model fills it, it is not gold."""
    fields = choice.fields
    count = len(choice.joined)
    filled = [len(fields.values(column)) for column in choice.joined]
    if sample.raw or max(filled) < ENOUGH_WORDS:
        return True
    for place, column in enumerate(choice.joined):
        if filled[place]:
            continue
        whole = (tag for tag in sample.known_tags if JOINT in tag)
        values = [split_joint(tag, count)[place] for tag in whole]
        if share(lambda value: value != "_", values) > 0.5:
            cause = f"{fields.title(column)} is empty, so the other columns' tags are left aside"
            sample.notes.doubt(f"{cause}, and the file is read as untagged")
            return False
        if sample.learning:
            sample.notes.doubt(f"{fields.title(column)} is empty, so its tag is always _")
    return True
