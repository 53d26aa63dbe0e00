"""Made-up text whose tags only a column, or a list of names, can tell."""

import random
from pathlib import Path

# Each kind of model that learns from features. The last two are those for hundreds of tags.
LEARNERS = {
    "hmm": {"crf": False},
    "crf": {"crf": True, "rnn_dim": 0, "iterations": 12},
    "hmm-shortlist": {"crf": False},
    "crf-shortlist": {"crf": True, "rnn_dim": 0, "iterations": 25, "lr": 0.02},
}


def made_up_word(draw):
    return "".join(draw.choices("abcdefghijklmnop", k=7))


def with_classes(size, seed):
    """Return sentences of (word, class, tag). No word comes twice, and its class gives its tag."""
    draw = random.Random(seed)
    kinds = [draw.choices(["a", "b", "c"], k=4) for _ in range(size)]
    return [[(made_up_word(draw), kind, kind.upper() * 2) for kind in some] for some in kinds]


def with_names(size, seed):
    """Return tagged sentences, and the lines of a list of their names, which look like any word."""
    draw, sentences, lines = random.Random(seed), [], []
    for _ in range(size):
        kind, name = draw.choice(["PER", "LOC"]), [made_up_word(draw) for _ in range(2)]
        tokens = [(made_up_word(draw), "O") for _ in range(3)]
        place = draw.randrange(4)
        tokens[place:place] = zip(name, [f"B-{kind}", f"I-{kind}"])
        sentences.append(tokens)
        lines.append(f"{' '.join(name)}\t{kind}\n")
    return sentences, "".join(lines)


def write_rows(name, sentences, template="{}\t{}\t{}", header=""):
    blocks = ("".join(template.format(*row) + "\n" for row in rows) + "\n" for rows in sentences)
    Path(name).write_text(header + "".join(blocks), encoding="utf-8")
