"""The bundled English model: what rounding costs it, and how it does on news beside spaCy's."""

from collections.abc import Sequence

import spacy
from spacy.tokens import Doc

from benchmarks import peers
from benchmarks.measure import FOLDER, ROOT, Table, run_command, run_sections
from tagger import Tagger
from tagger.storage.bundled import ENGLISH, MODELS

UNCOMPRESSED = ROOT / "models" / "english-uncompressed.pkl"  # which `make english` leaves
SPACY_MODEL = "en_core_web_sm"


def english() -> Table:
    rows = [["model", "MB", "UPOS", "XPOS", "FEATS", "lemmas", "words", "sentences"]]
    for name, path in {"`english`": MODELS[ENGLISH], "before rounding": UNCOMPRESSED}.items():
        line = f"en_ewt-ud-dev.conllu --model {path} -o /dev/null"
        tags = run_command(line, FOLDER.name).report["conll18"]
        splitting = run_command(f"{line} --format text", FOLDER.name).report["splitting"]
        figures = [tags[column] for column in ("upos", "xpos", "ufeats", "lemmas")]
        figures += [splitting["words"], splitting["sentences"]]
        rows.append([name, f"{path.stat().st_size / 1e6:.1f}", *(f"{x:.2f}" for x in figures)])
    return rows


def news() -> Table:
    if not spacy.util.is_package(SPACY_MODEL):
        raise SystemExit(f"this table needs spaCy's model: python -m spacy download {SPACY_MODEL}")
    nlp = spacy.load(SPACY_MODEL, enable=["tok2vec", "tagger"])

    def spacy_tags(text: Sequence[list[str]]) -> list[list[str]]:
        docs = nlp.pipe(Doc(nlp.vocab, words) for words in text)
        return [[token.tag_ for token in doc] for doc in docs]

    taggers = {
        "`english`": Tagger.load(ENGLISH, column="xpos").predict,
        f"spaCy's `{SPACY_MODEL}` {nlp.meta['version']}": spacy_tags,
    }
    web, newspaper = peers.read("en_ewt-ud-dev.conllu"), peers.read("endev")
    rows = [["model", "EWT, XPOS", "`endev`, first letter of XPOS"]]
    for name, tagger in taggers.items():
        figures = peers.accuracy(tagger, web), peers.accuracy(_first_letters(tagger), newspaper)
        rows.append([name, *(f"{figure:.2f}" for figure in figures)])
    return rows


def _first_letters(tagger: peers.Tagger) -> peers.Tagger:
    return lambda text: [[tag[0] for tag in tags] for tags in tagger(text)]


if __name__ == "__main__":
    run_sections("english.md", {"english": english, "news": news})
