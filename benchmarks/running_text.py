"""Running text: accuracy and speed beside UDPipe's, further learning, and an endless paragraph."""

from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import Any

import torch

from benchmarks import peers
from benchmarks.measure import FOLDER, Run, Table, in_turns, run_command, run_sections, trained
from corpus import TaggedCorpus
from crf import ConditionalRandomField
from model import Model
from tagger.formats.find import find_data
from tagger.formats.layouts.conllu import Conllu
from tagger.formats.reader import CorpusReader
from tagger.formats.treebank_text import TreebankText
from tagger.inference import backends
from tagger.reports.splitting import SplittingTally
from tagger.text.adding import learn_further
from tagger.text.choosing import make_splitter
from tagger.text.learned import LearnedTokenizer
from tagger.text.learning import learn
from tagger.text.sentences import Split
from tagger.text.stream import Splitter

TREEBANKS = {
    "English": ("en_ewt-ud-train.conllu", "en_ewt-ud-dev.conllu"),
    "Slovak": ("sk_snk-ud-dev.conllu", "sk_snk-ud-test.conllu"),
    "Finnish": ("fi_tdt-ud-dev.conllu", "fi_tdt-ud-test.conllu"),
    "Chinese": ("zh_gsd-ud-dev.conllu", "zh_gsd-ud-test.conllu"),
}
OURS = {"rules": "--awesome", "`--tokenizer`": "--awesome --tokenizer"}


def trained_on(language: str, flags: str) -> tuple[Run, Path]:
    return trained(*TREEBANKS[language], "upos", f"--format text {flags}")


def sentences_of(name: str) -> list[Split]:
    layout, passages = CorpusReader(find_data(name)).read_all(quietly=True)
    assert isinstance(layout, Conllu)
    return [placed.split for placed in TreebankText(layout).sentences(passages)]


def read(path: Path) -> tuple[str, list[Split], list[str | None]]:
    """Return a treebank's text, sentences and tags. The spans leave white space uncounted."""
    layout, passages = CorpusReader(path).read_all(quietly=True)
    assert isinstance(layout, Conllu)
    found = list(TreebankText(layout).sentences(passages))
    text = "".join(gap + sentence.text for _, gap, sentence in found)
    places = [0, *accumulate(not character.isspace() for character in text)]
    sentences = [s._replace(spans=[(places[a], places[b]) for a, b in s.spans]) for *_, s in found]
    return text, sentences, [tag for passage in passages for tag in passage.tags]


def udpipe_scores(train: str, test: str) -> dict[str, float]:
    text, gold, gold_tags = read(find_data(test))
    output, tally = Path(FOLDER.name, "udpipe.conllu"), SplittingTally()
    output.write_text(peers.udpipe_for_text(find_data(train))(text, True), encoding="utf-8")
    _, found, tags = read(output)
    return tally.report(sum(a == b for a, b in zip(tally.add(gold, gold_tags, found), tags)))


def accuracy() -> Table:
    names = "words", "sentences", "tags"
    rows = [["treebank", "tagger", *names]]
    for language, files in TREEBANKS.items():
        scores = {"UDPipe 1.4": udpipe_scores(*files)}
        for flags in *OURS.values(), "--crf --awesome --tokenizer":
            scores[f"`{flags}`"] = trained_on(language, flags)[0].report["splitting"]
        rows += [[language, by, *(f"{f1[n]:.2f}" for n in names)] for by, f1 in scores.items()]
    return rows


def split_all(splitter: Splitter, text: str) -> list[list[Split]]:
    return list(splitter.split([text]))


def speed() -> Table:
    rows = [["treebank", "job", "UDPipe 1.4", *OURS]]
    for language in "English", "Chinese":
        train, test = map(find_data, TREEBANKS[language])
        (text, _, tags), theirs = read(test), peers.udpipe_for_text(train)
        models = [Model.load(trained_on(language, flags)[1]) for flags in OURS.values()]
        jobs: dict[str, list[partial[Any]]] = {
            "splitting": [partial(split_all, model.splitter(), text) for model in models],
            "text to tags": [partial(model.tag_text, text) for model in models],
        }
        for name, own in jobs.items():
            with backends.requested("compiled"):
                times = in_turns([partial(theirs, text, name != "splitting"), *own], 5, repeats=2)
            peer, *ours = (len(tags) / 1e3 / time for time in times)
            rows.append([language, name, f"{peer:,.0f}"])
            rows[-1] += [f"{rate:,.0f} ({rate / peer:.1f}×)" for rate in ours]
    return rows


def learning() -> Table:
    corpus = TaggedCorpus(TREEBANKS["English"][0])

    def new() -> Model:
        return ConditionalRandomField(corpus.tagset, corpus.vocab, awesome=True)

    tags, text = in_turns([lambda: new().train(corpus), lambda: new().learn_tokenizer(corpus)], 3)
    heading = ["`--crf --awesome`, s", "`--tokenizer`, s"]
    return [heading, [f"{tags:.1f}", f"{text:.1f} ({text / tags:.2f}×)"]]


def f1_of(tokenizer: LearnedTokenizer, test: str) -> str:
    """Return the F1 of words and of sentences."""
    text, _, tags = read(find_data(test))
    found = [s for batch in split_all(make_splitter({}, tokenizer.cut), text) for s in batch]
    tally = SplittingTally()
    tally.add(sentences_of(test), tags, found)
    f1 = tally.report(0)
    return f"{f1['words']:.2f} / {f1['sentences']:.2f}"


def adding() -> Table:
    held_back = {"English": 1000, "Slovak": 100}  # sentences at the end of the training file
    chinese, chinese_test = TREEBANKS["Chinese"]
    columns = []
    for language, count in held_back.items():
        train, test = TREEBANKS[language]
        sentences = sentences_of(train)
        later = sentences[-count:]
        torch.manual_seed(0)
        first = learn(sentences[:-count])
        column = {"before": f1_of(first, test)}
        for size in 1, 10, 100, 1000:
            f1 = f1_of(learn_further(first, later[:size]), test) if size <= count else "–"
            column[f"+{size:,}"] = f1
        in_rounds = first
        for start in range(0, 100, 10):
            in_rounds = learn_further(in_rounds, later[start : start + 10])
        column["ten rounds of +10"] = f1_of(in_rounds, test)
        column["+ the whole file"] = f1_of(learn_further(first, sentences), test)
        column["a new tokenizer, from the whole file"] = f1_of(learn(sentences), test)
        with_chinese = learn_further(first, sentences_of(chinese))
        column["+500 in Chinese"] = f1_of(with_chinese, test)
        column["the same, scored on Chinese"] = f1_of(with_chinese, chinese_test)
        columns.append(column)
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    return [["sentences added", *held_back], *rows]


def paragraph() -> Table:
    sizes = 1, 10, 20
    rows = [["words", "split by", *(f"{size} MB" for size in sizes)]]
    for language, gap in ("English", " "), ("Chinese", ""):
        _, sentences, _ = read(find_data(TREEBANKS[language][1]))
        words = gap.join(word for s in sentences for word in s.forms if word.isalpha()) + gap
        for name, flags in OURS.items():
            line = f"long --model {trained_on(language, flags)[1]} --format text -o /dev/null"
            rows.append([language, name])
            for size in sizes:
                characters = int(size * 1e6 * len(words) / len(words.encode()))
                text = (words * (1 + characters // len(words)))[:characters]
                Path(FOLDER.name, "long").write_text(text, encoding="utf-8")
                run = run_command(line, FOLDER.name)
                rows[-1].append(f"{run.seconds:.0f} s, {run.megabytes:.0f} MB")
    return rows


if __name__ == "__main__":
    sections = accuracy, speed, learning, adding, paragraph
    run_sections("running-text.md", {f.__name__: f for f in sections})
