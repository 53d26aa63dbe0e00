"""Save a tiny model of each kind in the current format, with its answers. Nothing is replaced.

Run `PYTHONPATH=. python tests/record_fixtures.py` after raising FORMAT_VERSION or adding a kind.
"""

import json
import os
import tempfile
from pathlib import Path

from inflecting import triples, write_treebank
from kinds import ENTITIES, FIXTURES, KINDS, SENTENCES, TEXT, corpus_of, trained
from treebanks import chinese, spanish, with_tokenizer

import tag
from benchmarks.invented import invent
from hmm import HiddenMarkovModel
from model import Model
from tagger.formats.reader import ReadOptions, read_words
from tagger.storage.model_file import FORMAT_VERSION
from tagger.workflows.lemmas import lemmatise


def with_entities():
    """This one has a scheme and remembers a column."""
    Path("entities").write_text(ENTITIES)
    tag.main(["entities", "--train", "entities", "--column", "xpos", "--model", "m.pkl", "-q"])
    return Model.load("m.pkl")


def with_joint_columns():
    """This one's tags have parts, and its words share long stems and endings."""
    corpus = corpus_of(invent(12, 60), options=ReadOptions(column="upos,feats"))
    model = HiddenMarkovModel(corpus.tagset, corpus.vocab, awesome=True, shortlist=True)
    model.train(corpus)
    return model


def with_flags(flags):
    """These remember which of their tags a machine gave."""
    Path("text").write_text(TEXT)
    tag.main(["text", "--train", "text", *flags.split(), "--save_path", "m.pkl", "-q"])
    return Model.load("m.pkl")


def with_knowledge(flags):
    """These have features, names and a dictionary. Their records have dicts for words."""
    rows = "Ann\tN\tB-P\nLee\tN\tI-P\nsang\tV\tO\n\nin\tP\tO\nOslo\tN\tB-L\n\n"
    Path("rows").write_text("word\tpos\ttag\n" + rows * 3)
    Path("names").write_text("Ann Lee\tP\nBo Lee\tP\nOslo\tL\nSt. Paul's\tL\nTromsø\tL\n", "utf-8")
    Path("list").write_text("ran\tO B-L\n")
    knowledge = "--features pos --gazetteer names --dictionary list"
    tag.main(f"--train rows --awesome {knowledge} {flags} --save_path m.pkl -q".split())
    return Model.load("m.pkl")


def with_lemmas():
    write_treebank("treebank", triples(25))
    Path("list").write_text("went\tVERB\tgo\n")
    flags = "--awesome --column upos,feats --lemmas --dictionary list"
    tag.main(f"--train treebank {flags} --save_path m.pkl -q".split())
    return Model.load("m.pkl")


SPECIAL = {"hmm-entities": with_entities, "hmm-joint": with_joint_columns}
SPECIAL["hmm-self-trained"] = lambda: with_flags("--awesome")
SPECIAL["crf-self-trained"] = lambda: with_flags("--awesome --crf --rnn_dim 2")
SPECIAL["hmm-states"] = lambda: with_flags("--states 3")
SPECIAL["hmm-tokenizer"] = lambda: with_tokenizer([*spanish(20), *chinese(10)])
SPECIAL["subclass"] = lambda: trained("crf-shortlist-own-bonus", iterations=20)
SPECIAL["hmm-knowledge"] = lambda: with_knowledge("")
SPECIAL["crf-knowledge"] = lambda: with_knowledge("--crf --rnn_dim 2")
SPECIAL["hmm-lemmas"] = with_lemmas
NAMED = ["Bo/N Lee/N ran/V", "in/P TROMSØ/N", "St/N ./P Paul/N ’s/P", "Oslos/N Lee/V"]
ODD_SPELLINGS = str.upper, lambda w: w[2:], lambda w: w[:-1], lambda w: f"No{w[:4]}-{w}"
# Much of this is unlike the training text, so that a change in any feature is likely to show.
RUNNING = (
    "La Sra. Gil cobra 20 000 DEL banco (a veces). Dr. Sol, que paga 7,25 à toa Ana vino? no. "
    "老師喜歡咖啡。他看書音樂學生 “El tío” salió… www.a.org/b 3. 4 Un Perro. Mi. tía, Vino al río"
)

with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    for kind in [*KINDS, *SPECIAL]:
        # `Model.load` refuses a subclass's file, so that one lies apart.
        place = FIXTURES / "subclasses" if kind == "subclass" else FIXTURES
        path = place / f"v{FORMAT_VERSION}-{kind}.pkl"
        if path.exists():
            continue
        model = trained(kind, iterations=20) if kind in KINDS else SPECIAL[kind]()
        model.save(path)
        sentences = SENTENCES
        if kind == "hmm-joint":
            Path("new").write_text(invent(12, 24, seed=1))
            sentences = [*SENTENCES, *read_words("new")]
        if kind.endswith("knowledge"):
            tokens = ([token.split("/") for token in line.split()] for line in NAMED)
            sentences = [[{"word": word, "pos": pos} for word, pos in some] for some in tokens]
        if kind == "hmm-lemmas":
            # Many of these are close calls, so that a change in any feature is likely to show.
            words = [one.word for one in triples(4) + triples(12, seed=1)]
            odd = [change(word) for word in words for change in ODD_SPELLINGS]
            sentences = [["went"], words, odd]
        tags = model.tag(sentences)
        batch = model.integerize(sentences, tags)
        log_probs = model.log_probs(model.lattice(batch), batch.tags).tolist()
        record = {"sentences": sentences, "tags": tags, "log_probs": log_probs}
        if kind == "hmm-tokenizer":
            record |= {"text": RUNNING, "tokens": model.tag_text(RUNNING)}
        if kind == "hmm-lemmas":
            record["lemmas"] = lemmatise(model, sentences)
        path.with_suffix(".json").write_text(json.dumps(record) + "\n")
