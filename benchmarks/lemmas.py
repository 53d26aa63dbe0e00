"""Lemmas: their accuracy, what they add to a run, and text to lemmas beside UDPipe."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks import peers
from benchmarks.measure import FOLDER, Run, Table, in_turns, run_command, run_sections, trained
from benchmarks.running_text import TREEBANKS, read
from model import Model
from tagger.formats.find import find_data
from tagger.inference import backends
from tagger.workflows.lemmas import lemmatise

LANGUAGES = "Slovak", "Finnish", "English"
HMM, CRF = "--awesome", "--crf --awesome"
COLUMN = "upos,feats"


def trained_on(language: str, flags: str) -> tuple[Run, Path]:
    return trained(*TREEBANKS[language], COLUMN, flags)


def udpipe_accuracy(language: str) -> float:
    train, test = map(find_data, TREEBANKS[language])
    Path(FOLDER.name, "theirs").write_text(peers.udpipe_lemmas(train, test), encoding="utf-8")
    (theirs,) = run_command(f"{test} --score theirs", FOLDER.name).report["scores"]
    return theirs["lemmas"]["all"]


def accuracy() -> Table:
    rows = [
        ["treebank", "UDPipe 1.4", f"`{HMM}`", f"`{CRF}`", "its known words", "its novel words"]
    ]
    for language in LANGUAGES:
        hmm, crf = (trained_on(language, f"{f} --lemmas")[0].report["lemmas"] for f in (HMM, CRF))
        figures = hmm["all"], crf["all"], crf["known"], crf["novel"]
        theirs = "–" if language == "English" else f"{udpipe_accuracy(language):.2f}"
        rows.append([language, theirs, *(f"{figure:.2f}" for figure in figures)])
    return rows


def afresh(model: Model, job: Callable[[], object]) -> None:
    """A lemmatiser remembers its guesses, which would flatter it on a text that comes again."""
    assert model.parts.lemmatiser
    model.parts.lemmatiser.forget_guesses()
    job()


def _added(without: float, with_lemmas: float) -> str:
    return f"{without:.3g} ({with_lemmas / without - 1:+.0%})"


def cost() -> Table:
    rows = [["treebank", "training, s", "tagging the file, s", "in memory, s"]]
    trained_on("Slovak", f"{CRF} --iterations 1")  # to fill the kernels' cache
    for language in LANGUAGES:
        test = TREEBANKS[language][1]
        plain, plain_path = trained_on(language, CRF)
        both, path = trained_on(language, f"{CRF} --lemmas")
        lines = (f"{test} --model {saved} -o /dev/null" for saved in (plain_path, path))
        commands = in_turns([partial(run_command, line, FOLDER.name) for line in lines], 5)
        model, text = Model.load(path), [one.words for one in peers.read(test, COLUMN)]
        job = partial(lemmatise, model, text)
        with backends.requested("compiled"):
            jobs: list[Callable[[], object]] = [
                partial(model.tag, text),
                partial(afresh, model, job),
            ]
            in_memory = in_turns(jobs, 5, repeats=2)
        cells = _added(plain.seconds, both.seconds), _added(*commands)
        rows.append([language, *cells, _added(*in_memory)])
    return rows


def speed() -> Table:
    rows = [["treebank", "UDPipe 1.4", f"`{HMM}`", f"`{CRF}`"]]
    # Slovak's calls are short, so a pause of the garbage collector can double one.
    for language, turns in ("English", 5), ("Slovak", 15):
        train, test = map(find_data, TREEBANKS[language])
        text, _, tags = read(test)
        jobs: list[Callable[[], object]] = [partial(peers.udpipe_for_text(train, True), text, True)]
        for flags in HMM, CRF:
            model = Model.load(trained_on(language, f"{flags} --lemmas --tokenizer")[1])
            jobs.append(partial(afresh, model, partial(model.tag_text, text)))
        with backends.requested("compiled"):
            peer, *ours = (len(tags) / 1e3 / time for time in in_turns(jobs, turns, repeats=1))
        rows.append([language, f"{peer:.1f}", *(f"{r:.1f} ({r / peer:.1f}×)" for r in ours)])
    return rows


if __name__ == "__main__":
    run_sections("lemmas.md", {f.__name__: f for f in (cost, accuracy, speed)})
