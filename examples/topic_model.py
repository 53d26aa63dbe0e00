"""Find topics, and print the top words of each.

Given one file, each line is a document. Given several, each file is one.
"""

import argparse
import sys
from collections import Counter
from itertools import chain

from tagger.cli.console import use_utf8
from tagger.errors import TaggerError
from tagger.formats.reader import read_words
from tagger.system.terminal import visible
from tagger.training.topics import fit_topics


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--topics", type=int, default=5)
    parser.add_argument("--top", type=int, default=8, help="how many words to print for each")
    parser.add_argument("--stop", type=int, default=30, help="leave out this many commonest words")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    files = [read_words(name) for name in arguments.files]
    documents = [list(chain(*lines)) for lines in files] if files[1:] else files[0]
    documents = [[w.lower().strip(".,;:!?\"'()") for w in document] for document in documents]
    stop = {"", *dict(Counter(chain(*documents)).most_common(max(0, arguments.stop)))}
    documents = [[word for word in document if word not in stop] for document in documents]
    topics = fit_topics(documents, arguments.topics, seed=abs(arguments.seed))
    for number, words in enumerate(topics.top_words(arguments.top), 1):
        print(f"topic {number}: {visible(' '.join(words))}")


if __name__ == "__main__":
    use_utf8()
    try:
        main()
    except TaggerError as error:
        sys.exit(f"error: {error}")
