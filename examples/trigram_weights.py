"""Fit a trigram language model's interpolation weights on held-out text.

Both files hold one sentence a line, or any other layout that the tagger reads. Tags are ignored.
"""

import argparse
import sys

from tagger.errors import TaggerError
from tagger.formats.reader import read_words
from tagger.training.ngram import COMPONENTS, InterpolatedTrigrams


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("train", help="the text to count")
    parser.add_argument("held_out", help="other text, to fit the weights on")
    arguments = parser.parse_args()
    model, held_out = (
        InterpolatedTrigrams(read_words(arguments.train)),
        read_words(arguments.held_out),
    )
    before = model.perplexity(held_out)
    model.fit(held_out)
    after = model.perplexity(held_out)
    for name, weight in zip(COMPONENTS, model.weights):
        print(f"{name:8} {weight:.3f}")
    print(f"held-out perplexity {before:.1f} with equal weights, {after:.1f} fitted")


if __name__ == "__main__":
    try:
        main()
    except TaggerError as error:
        sys.exit(f"error: {error}")
