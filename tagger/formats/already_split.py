"""Tell a corpus from running text, as one --format text covers all the files of a run.

The flag says that there is running text, so it takes firm evidence for a file to be anything else.
"""

from tagger.errors import TaggerError
from tagger.formats.guessing.sample import Sample
from tagger.formats.guessing.separators import find_separator
from tagger.formats.guessing.shapes import is_punctuation, looks_like_tag, repeats, tag_share
from tagger.formats.guessing.unsplit import marks_stand_apart
from tagger.formats.layouts import LAYOUTS, detect_layout
from tagger.text.counting import share

MANY = 10  # rows or tags, which are too many to fall into a pattern by chance


def is_already_split(sample: Sample, by_line: bool = False) -> bool:
    """This leaves notes in the sample, so read the file with a fresh one."""
    rows = sample.tokens
    if not rows:
        return False
    if any(LAYOUTS[name].fits(sample) for name in ("jsonl", "webanno", "conllu", "penn")):
        return True
    if LAYOUTS["trees"].fits(sample):
        return any(row.count("(") > 1 for row in sample.rows)  # and not "(Exit Hamlet)"
    tokens = [token for row in rows for token in row]
    if _has_joined_tags(sample, tokens, by_line) or _is_table(sample, by_line):
        return True
    whole_lines = share(lambda row: is_punctuation(row[-1]) or len(row) == 1, rows) > 0.7
    return len(rows) >= MANY and whole_lines and marks_stand_apart(tokens)


def _has_joined_tags(sample: Sample, tokens: list[str], by_line: bool) -> bool:
    separator = find_separator(sample, sample.tokens).mark
    parts = (token.rpartition(separator) for token in tokens if "://" not in token)
    ends = [tag for word, _, tag in parts if word and tag]
    if by_line and not sample.learning:  # short records, such as AC/DC, may all have a slash
        return 2 * sum(tag in sample.known_tags for tag in ends) > len(tokens)
    likely = sum(looks_like_tag(tag, sample.known_tags) or is_punctuation(tag) for tag in ends)
    if len(ends) >= MANY:
        return likely > len(tokens) / 5 or (len(ends) > len(tokens) / 2 and repeats(ends))
    if len(tokens) == 1:  # it may be AC/DC, so only a known tag counts
        return any(tag in sample.known_tags for tag in ends)
    return 2 * likely > len(tokens)


def _is_table(sample: Sample, by_line: bool) -> bool:
    try:
        choice = detect_layout(sample).choice
    except TaggerError:  # as when --column is meant for another file
        return False
    if not choice:
        return False
    words = choice.fields.values(choice.word)
    if len(words) < 2 or share(lambda word: " " in word, words) > 0.2:
        return False
    tags = [] if choice.adds_column else choice.fields.values(choice.tag)
    if by_line and not (choice.fields.names or len(sample.sentence_sizes) > 1):
        # Records may be as alike as rows are, as when every address ends in a state's code.
        return share(sample.known_tags.__contains__, tags) > 0.8
    tabbed = share(lambda row: "\t" in row.strip(), sample.rows) > 0.8
    if tag_share(tags, sample.known_tags) > 0.8:
        return tabbed or tag_share(words, ()) < 0.8  # and not just some lines in capitals
    return len(words) >= MANY and ((tabbed and repeats(tags)) or marks_stand_apart(words))
