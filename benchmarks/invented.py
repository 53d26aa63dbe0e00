"""Text in an invented language with as many tags as are asked for, as CoNLL-U.

A word is a stem and a syllable for each feature, some of which are spelled alike. The words of a
phrase agree in case and number, so the context settles what the spelling leaves open.
"""

import random
from itertools import accumulate, product

CLASSES = ["NOUN", "ADJ", "PRON", "DET", "NUM"]
SYLLABLES = [consonant + vowel for consonant in "bdgklmnprstv" for vowel in "aeiou"]


def invent(num_tags: int, num_words: int, seed: int = 0) -> str:
    """Return about `num_words` words. Every seed gives the same language."""
    language, draw = random.Random(0), random.Random(seed)
    cases, numbers = range(10), ["Sing", "Plur"]
    genders = range(-(-num_tags // (len(CLASSES) * len(cases) * len(numbers))))
    tags = set(list(product(genders, CLASSES, cases, numbers))[:num_tags])
    size = max(100, num_words // 100)
    stems = ["".join(language.sample(SYLLABLES, 2 + i % 2)) for i in range(size)]
    zipf, lines = list(accumulate(1 / rank**1.5 for rank in range(1, size + 1))), []
    while num_words > 0:
        rows: list[str] = []
        while len(rows) < 12:
            case, number = draw.choice(cases), draw.choice(numbers)
            for place in sorted(draw.sample(range(len(CLASSES)), 3)):
                gender, upos = draw.choice(genders), CLASSES[place]
                if (gender, upos, case, number) in tags:
                    # Nouns spell the cases alike in pairs, and the other classes tell them apart.
                    ending = case // 2 * 2 if upos == "NOUN" else case
                    marks = gender, 20 + place, 30 + 2 * ending + numbers.index(number)
                    word = draw.choices(stems, cum_weights=zipf)[0]
                    word += "".join(SYLLABLES[mark % len(SYLLABLES)] for mark in marks)
                    feats = f"Case=C{case}|Gender=G{gender}|Number={number}"
                    rows.append(f"{len(rows) + 1}\t{word}\t_\t{upos}\t_\t{feats}\t_\t_\t_\t_\n")
        lines += [*rows, "\n"]
        num_words -= len(rows)
    return "".join(lines)
