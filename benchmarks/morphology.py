"""Hundreds of tags: accuracy and costs beside UDPipe's, what pruning loses, and peak memory."""

import time
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import peers
from benchmarks.invented import invent
from benchmarks.measure import FOLDER, Table, run_sections, seconds, trained
from model import Model
from tagger.formats.find import find_data
from tagger.inference import backends
from tagger.scorers import memory

TREEBANKS = {"Slovak": ("sk_snk", "xpos"), "Finnish": ("fi_tdt", "upos,feats")}
AWESOME = "--awesome", "--crf --awesome"


def files(language: str) -> tuple[str, str, str]:
    """Return the training file, the scored file and the column."""
    name, column = TREEBANKS[language]
    return f"{name}-ud-dev.conllu", f"{name}-ud-test.conllu", column


def treebanks() -> Table:
    rows = [["treebank", "tagger", "accuracy", "training, s", "words a second", "file, MB"]]
    for flags in AWESOME:  # to fill the kernels' cache
        trained(*files("Slovak"), f"{flags} --iterations 1")
    for language in TREEBANKS:
        train, test, column = files(language)
        gold, saved = peers.read(test, column), Path(FOLDER.name, "udpipe")
        text, started = [sentence.words for sentence in gold], time.perf_counter()
        theirs = peers.train_udpipe(find_data(train), column, saved)
        runs = {"UDPipe 1.4": (time.perf_counter() - started, saved)}
        taggers = [theirs]
        for flags in AWESOME:
            run, saved = trained(train, test, column, flags)
            runs[f"`{flags}`"] = run.seconds, saved
            taggers.append(Model.load(saved).tag)
        with backends.requested("compiled"):  # they take turns, since the machine's speed drifts
            turns = [[seconds(partial(tag, text), 3) for tag in taggers] for _ in range(5)]
        speeds = sum(map(len, text)) / np.median(turns, 0)
        for (name, (elapsed, saved)), tag, speed in zip(runs.items(), taggers, speeds):
            rows.append([language, name, f"{peers.accuracy(tag, gold):.2f}"])
            training, tagging = f"{elapsed:.1f}", f"{speed:,.0f}"
            if tag is not theirs:
                training += f" ({elapsed / runs['UDPipe 1.4'][0]:.2f}×)"
                tagging += f" ({speed / speeds[0]:.1f}×)"
            rows[-1] += [training, tagging, f"{saved.stat().st_size / 1e6:.1f}"]
    return rows


def pruning() -> Table:
    rows = [["treebank", "flags", "candidates", "gold pruned, %", "accuracy", "with no pruning"]]
    for language in TREEBANKS:
        train, test, column = files(language)
        gold = peers.read(test, column)
        for flags in AWESOME[0], "--awesome --order 1", AWESOME[1]:
            run, saved = trained(train, test, column, flags)
            model, figures, exact = Model.load(saved), run.report["candidates"], ""
            if model.architecture.order < 2:
                batch = model.integerize([s.words for s in gold], [s.tags for s in gold])
                found = [model.decode(*pair) for pair in model.lattices(batch, whole=True)]
                exact = f"{100 * (np.concatenate(found) == batch.tags).mean():.2f}"
            cells = figures["per_token"], figures["gold_pruned"], run.report["accuracy"]["all"]
            rows.append([language, f"`{flags}`", *(f"{cell:.2f}" for cell in cells), exact])
    return rows


def sizes() -> Table:
    Path(FOLDER.name, "train").write_text(invent(2_000, 200_000))
    Path(FOLDER.name, "test").write_text(invent(2_000, 20_000, seed=1))
    invented = str(Path(FOLDER.name, "train")), str(Path(FOLDER.name, "test")), "upos,feats"
    runs = [("Slovak", files("Slovak"), flags) for flags in ("", "--crf --rnn_dim 0", *AWESOME)]
    runs += [("invented", invented, flags) for flags in AWESOME]
    rows = [["text", "flags", "accuracy", "seconds", "peak MB", "estimate, MB"]]
    for name, (train, test, column), flags in runs:
        run, saved = trained(train, test, column, flags)
        lengths = [len(sentence.words) for sentence in peers.read(train, column)]
        estimate = memory.estimate(Model.load(saved).config, sum(lengths), max(lengths))
        accuracy = f"{run.report['accuracy']['all']:.2f}"
        costs = (f"{cost:,.0f}" for cost in (run.seconds, run.megabytes, estimate / 1e6))
        rows.append([name, f"`{flags}`" if flags else "none: the HMM", accuracy, *costs])
    return rows


def encoder() -> Table:
    flags = "--encoder FacebookAI/xlm-roberta-base"
    report = trained(*files("Slovak"), f"{flags} --threads 1")[0].report
    cells = (
        *map(report["accuracy"].get, ("all", "known", "novel")),
        report["candidates"]["gold_pruned"],
    )
    heading = ["flags", "accuracy", "known", "novel", "gold pruned, %"]
    return [heading, [f"`{flags}`", *(f"{cell:.2f}" for cell in cells)]]


if __name__ == "__main__":
    run_sections("morphology.md", {f.__name__: f for f in (treebanks, pruning, sizes, encoder)})
