"""Tag a file with a peer's saved model, as its user's own short script would.

    python -m benchmarks.peer_command tnt|crfsuite MODEL INPUT OUTPUT

The whole process is timed, so it imports one peer and nothing of ours.
"""

import pickle
import re
import sys
from collections.abc import Callable
from pathlib import Path

TagSentence = Callable[[list[str]], list[str]]


def _shape(word: str) -> str:
    classes = (
        "X" if c.isupper() else "x" if c.isalpha() else "9" if c.isdigit() else c for c in word
    )
    return re.sub(r"(.)\1+", r"\1", "".join(classes))


def window_features(words: list[str]) -> list[list[str]]:
    """The word, its lower case, shape and affixes, and a window of two words on each side."""
    lower = ["<s>", "<s>", *(word.lower() for word in words), "</s>", "</s>"]
    shapes = ["<s>", *map(_shape, words), "</s>"]
    return [
        [
            "bias",
            f"word={word}",
            *(f"lower{d}={lower[i + 2 + d]}" for d in (-2, -1, 0, 1, 2)),
            *(f"shape{d}={shapes[i + 1 + d]}" for d in (-1, 0, 1)),
            *(f"suffix{n}={lower[i + 2][-n:]}" for n in (1, 2, 3, 4)),
            *(f"prefix{n}={lower[i + 2][:n]}" for n in (1, 2, 3)),
        ]
        for i, word in enumerate(words)
    ]


def open_tnt(path: Path) -> TagSentence:
    model = pickle.loads(path.read_bytes())
    return lambda words: [tag for _, tag in model.tag(words)]


def open_crfsuite(path: Path) -> TagSentence:
    import pycrfsuite

    model = pycrfsuite.Tagger()
    model.open(str(path))
    return lambda words: model.tag(window_features(words))


def main(peer: str, model: str, source: str, target: str) -> None:
    tag = {"tnt": open_tnt, "crfsuite": open_crfsuite}[peer](Path(model))
    with open(source, encoding="utf-8") as lines, open(target, "w", encoding="utf-8") as output:
        for words in map(str.split, lines):
            output.write(" ".join(map("/".join, zip(words, tag(words)))) + "\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
