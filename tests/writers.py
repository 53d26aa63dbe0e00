"""Write sentences in every layout, without the product's code, and read files with it."""

import csv
import io
import json
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from tagger.formats.reader import CorpusReader, ReadOptions


class Writer(NamedTuple):
    sentence: Callable[[list, int], str]  # given the pairs of word and tag, and a number from 1
    head: str = ""
    forbidden: str = " "  # the characters that a word cannot have


def joined(slash):
    return lambda s, _: " ".join(slash.join(pair) for pair in s) + "\n"


def rows(template, before="", after="\n"):
    def write(sentence, n):
        cells = [
            {"w": word, "t": tag, "i": i, "n": n, "first": f"Sentence: {n}" * (i == 1)}
            for i, (word, tag) in enumerate(sentence, 1)
        ]
        return before.format(n=n) + "".join(template.format(**c) + "\n" for c in cells) + after

    return write


def sheet(columns, after="", **dialect):
    def write(sentence, n):
        text = io.StringIO()
        for i, (word, tag) in enumerate(sentence):
            cells = {"w": word, "t": tag, "n": n, "f": "" if i else f"Sentence: {n}", "x": "a, b"}
            cells["m"] = "two\nlines"
            csv.writer(text, lineterminator="\n", **dialect).writerow([cells[c] for c in columns])
        return text.getvalue() + after

    return write


def objects(words, tags, **style):
    def write(sentence, n):
        record = {"id": n, words: [w for w, _ in sentence], tags: [t for _, t in sentence]}
        return json.dumps(record | {"meta": {"tags": ["}"]}}, **style) + "\n"

    return write


def tree(gap):
    def write(sentence, _):
        leaves = gap.join(f"(XP ({tag} {word}))" for word, tag in sentence)
        return f"( (S (NP (-NONE- *T*-1)){gap}{leaves}))\n"

    return write


def penn(sentence, _):
    tokens = ["/".join(pair) for pair in sentence]
    lines = [f"{token} " if i % 2 else f"[ {token} ]" for i, token in enumerate(tokens)]
    return "=" * 38 + "\n\n" + "\n".join(lines) + "\n\n"


CONLLU = "{i}\t{w}\tlemma\t{t}\tXP\t_\t0\troot\t_\t_"
KAGGLE = "Sentence #\tWord\tPOS\tTag\n"
COMPACT = {"separators": ",:", "ensure_ascii": False}
WRITERS = {
    "course": Writer(joined("/")),
    "underscores": Writer(joined("_")),
    "bars": Writer(joined("|")),
    "three fields": Writer(lambda s, _: " ".join(f"{w}/XP/{t}" for w, t in s) + "\n"),
    "identified": Writer(lambda s, n: f"s{n}\t" + joined("/")(s, n)),
    "vertical": Writer(rows("{w}/{t}", after="###/###\n")),
    "vertical bars": Writer(rows("{w}|{t}")),
    "penn": Writer(penn),
    "columns": Writer(rows("{w}\t{t}"), forbidden=""),
    "spaced columns": Writer(rows("{w} x  y {t}")),
    "two spaced columns": Writer(rows("{w} {t}")),
    "header": Writer(rows("{w}\t{t}\tx"), "Token\tLabel\tNote\n", ""),
    "numbered": Writer(rows("{i}\t{w}\t{t}", "#\tsource {n}\n"), forbidden=""),
    "numbered only": Writer(rows("{i}\t{w}\t{t}", after=""), forbidden=""),
    "markup": Writer(rows("{w}\t{t}", '<s id="{n}">\n', "</s>\n"), forbidden=""),
    "sentence column": Writer(rows("{first}\t{w}\tXP\t{t}", after=""), KAGGLE, ""),
    "conllu": Writer(rows(CONLLU, "# sent_id = {n}\n"), forbidden=""),
    "conllu plus": Writer(rows("{i}\t{t}\t{w}\t*"), "# global.columns = ID UPOS FORM X:Y\n", ""),
    "commas": Writer(sheet("nwt"), "sentence_id,word,tag\n", ""),
    "commas, no header": Writer(sheet("wt", ",\n"), forbidden=""),
    "semicolons": Writer(sheet("ftwx", delimiter=";"), "Sentence #;Tag;Word;Note\n", ""),
    "quoted tabs": Writer(sheet("wt", "\n", delimiter="\t"), "word\ttag\n", ""),
    "all quoted": Writer(sheet("wtm", "\n", quoting=csv.QUOTE_ALL), '"word","tag","note"\n', ""),
    "jsonl": Writer(objects("tokens", "ner_tags"), forbidden=""),
    "compact jsonl": Writer(objects("words", "labels", **COMPACT), forbidden=""),
    "trees": Writer(tree(" "), forbidden=" ()"),
    "indented trees": Writer(tree("\n    "), forbidden=" ()"),
}  # fmt: skip


def write(layout, sentences, odd="", at=0):
    """Put the `odd` line before the sentence `at`, and above any header if that is the first."""
    writer = WRITERS[layout]
    parts = [writer.sentence(sentence, n) for n, sentence in enumerate(sentences, 1)]
    parts[0] = writer.head + parts[0]
    parts.insert(at, odd)
    return "".join(parts)


def read(text, known_tags=(), name="file", **options):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return CorpusReader(name, ReadOptions(**options), known_tags).read_all()


def pairs(*arguments, **options):
    return [list(zip(s.words, s.tags)) for s in read(*arguments, **options).sentences]


def retagged(text, tag="T", **options):
    layout, passages = read(text, **options)
    return "".join(layout.render(passage, [tag] * len(passage.words)) for passage in passages)
