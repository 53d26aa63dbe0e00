"""An invented language whose lemmas need each of the lemmatiser's steps."""

import random
from pathlib import Path

from tagger.lemmas.examples import Triple


def stems(count, seed):
    chance = random.Random(seed)
    syllables = [c + v for c in "bdgklmprstv" for v in "aeiou"]
    return ["".join(chance.sample(syllables, 3)) for _ in range(count)]


def triples(count=60, seed=0):
    """Nouns have a plural, verbs a negative prefix, and names a capital. Compounds have a #."""
    found = []
    heads = stems(4, seed=99)  # the same in every sample
    for i, stem in enumerate(stems(count, seed)):
        head = heads[i % len(heads)]
        found += [
            Triple(f"{stem}jen", "NOUN¦Number=Plur", f"{stem}x"),
            Triple(f"{stem.title()}jen", "NOUN¦Number=Plur", f"{stem}x"),
            Triple(f"no{stem}z", "VERB¦Polarity=Neg", f"{stem}ť"),
            Triple(f"{stem}z", "VERB¦Polarity=Pos", f"{stem}ť"),
            Triple(f"{stem.title()}wy", "PROPN¦Case=Gen", stem.title()),
            Triple(f"{stem}{head}jen", "NOUN¦Number=Plur", f"{stem}#{head}x"),
        ]
    return found


def write_treebank(name, rows, length=6):
    lines = []
    for i, (word, tag, lemma) in enumerate(rows):
        upos, feats = tag.split("¦")
        lines.append(f"{i % length + 1}\t{word}\t{lemma}\t{upos}\t_\t{feats}\t_\t_\t_\t_\n")
        if i % length == length - 1 or i == len(rows) - 1:
            lines.append("\n")
    Path(name).write_text("".join(lines), encoding="utf-8")
