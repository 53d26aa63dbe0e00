"""Time each job beside the peer that a user would pick for it. Answers are checked first."""

import logging
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import cache, partial

import numpy as np
import torch
from hmmlearn.hmm import CategoricalHMM
from torchcrf import CRF

import trellis
from benchmarks import peers
from benchmarks.measure import ROOT, Table, in_turns, run_command, run_sections, seconds
from corpus import TaggedCorpus
from crf import ConditionalRandomField
from eval import model_error_rate
from hmm import HiddenMarkovModel
from model import Model
from tagger.batch import Batch
from tagger.inference import backends
from tagger.inference.lattice import Lattice
from tagger.settings import Plan

Job = Callable[[], object]


@cache
def english() -> TaggedCorpus:
    return TaggedCorpus("ensup", "enraw")


def compare(job: str, peer: str, words: int, ours: Job, theirs: Job) -> list[str]:
    def compiled() -> None:
        with backends.requested("compiled"):
            ours()

    def plain() -> None:
        with backends.without_numba():
            ours()

    peer_time, *own_times = in_turns([theirs, compiled, plain], turns=5, repeats=2)
    cells = [f"{words / own / 1e3:,.0f} ({peer_time / own:.1f}×)" for own in own_times]
    return [job, peer, f"{words / peer_time / 1e3:,.0f}", *cells]


def twin_hmms(iterations: int = 0) -> tuple[HiddenMarkovModel, CategoricalHMM, Batch]:
    """Return two HMMs with the parameters that so many iterations of hmmlearn's EM reach.

    It has no EOS, so ours is given the same chance of stopping after every tag.
    """
    ours = HiddenMarkovModel(english().tagset, english().vocab)
    ours.start(english())
    k, a = ours.word_counts.num_tags, ours.A
    a[:k, :k] /= a[:k, :k].sum(1, keepdim=True)
    theirs = CategoricalHMM(
        k,
        n_features=len(ours.word_counts.words),
        n_iter=1,
        init_params="",
        implementation="scaling",
    )
    theirs.startprob_, theirs.transmat_ = a[-1, :k].numpy().copy(), a[:k, :k].numpy().copy()
    theirs.emissionprob_ = ours.B[:k, : ours.config.num_words].numpy().copy()
    raw = TaggedCorpus("enraw").batch(ours.vocab, ours.tagset)
    for _ in range(iterations):
        theirs.fit(raw.words[:, None], raw.lengths)
    a[-1, :k], a[:k, :k], a[:k, k] = *map(torch.tensor, (theirs.startprob_, theirs.transmat_)), 0.05
    ours.B = theirs.emissionprob_
    return pickle.loads(pickle.dumps(ours)), theirs, raw  # as a user has it, with no matrices open


def viterbi() -> list[str]:
    ours, theirs, raw = twin_hmms()
    mine = partial(ours.predict, raw)
    peer = partial(theirs.predict, raw.words[:, None], raw.lengths)
    np.testing.assert_array_equal(mine(), peer())
    return compare("Viterbi, integers in memory", "hmmlearn", len(raw.words), mine, peer)


def em_iteration(job: str = "one EM iteration", earlier: int = 0) -> list[str]:
    ours, theirs, raw = twin_hmms(earlier)
    nothing, tables = ours.count(raw), ours.scorer()
    start = theirs.startprob_, theirs.transmat_, theirs.emissionprob_

    def mine() -> None:
        ours.scorer.assign(*tables)
        ours.maximise(ours.expected_counts(raw, Plan(method="em"))[0], nothing)

    def peer() -> CategoricalHMM:
        theirs.startprob_, theirs.transmat_, theirs.emissionprob_ = start
        return theirs.fit(raw.words[:, None], raw.lengths)

    mine()
    np.testing.assert_allclose(
        ours.scorer()[1].detach().exp().T, peer().emissionprob_, rtol=1e-7, atol=1e-15
    )
    return compare(job, "hmmlearn, scaling", len(raw.words), mine, peer)


def crf_gradient() -> list[str]:
    sup = TaggedCorpus("ensup")
    data, k = sup.batch(sup.vocab, sup.tagset), len(sup.tags)
    batches = [data.select(np.arange(start, start + 32)) for start in range(0, 1280, 32)]
    scores = [torch.randn(len(batch.words), k, requires_grad=True) for batch in batches]
    layer, moves = CRF(k), torch.zeros(1, k + 1, k + 1)
    moves[0, :k, :k], moves[0, k, :k], moves[0, :k, k] = (
        p.detach() for p in (layer.transitions, layer.start_transitions, layer.end_transitions)
    )
    moves.requires_grad_()

    def pad(values: torch.Tensor, batch: Batch) -> torch.Tensor:
        return torch.nn.utils.rnn.pad_sequence(list(values.detach().split(batch.lengths.tolist())))

    padded = [
        (pad(s, b).requires_grad_(), pad(torch.from_numpy(b.tags), b), pad(s[:, 0] < 99, b))
        for s, b in zip(scores, batches)
    ]

    def mine() -> torch.Tensor:
        for emissions, batch in zip(scores, batches):
            lattice = Lattice(emissions, moves, batch.offsets)
            loss = trellis.tagging_loss(lattice, batch.tags).sum()
            loss.backward()
        return loss.detach()

    def peer() -> torch.Tensor:
        for arguments in padded:
            (loss := -layer(*arguments)).backward()
        return loss.detach()

    torch.testing.assert_close(mine(), peer(), rtol=1e-4, atol=0)
    torch.testing.assert_close(moves.grad[0, :k, :k], layer.transitions.grad, rtol=1e-3, atol=0.05)  # type: ignore[index]
    words = sum(len(batch.words) for batch in batches)
    return compare("CRF loss and gradient, batches of 32", "pytorch-crf", words, mine, peer)


def strings_to_tags(flags: str, model: Model, name: str, peer: peers.Tagger) -> list[str]:
    dev = peers.read("endev")
    text = [sentence.words for sentence in dev]
    ours, theirs = peers.accuracy(model.tag, dev), peers.accuracy(peer, dev)
    job, name = f"`{flags}`, strings to tags ({ours:.2f}%)", f"{name} ({theirs:.2f}%)"
    return compare(job, name, sum(map(len, text)), partial(model.tag, text), partial(peer, text))


def throughput() -> Table:
    awesome = HiddenMarkovModel(english().tagset, english().vocab, awesome=True)
    awesome.train(english(), self_training=False)
    crf = ConditionalRandomField(english().tagset, english().vocab, awesome=True)
    loss = partial(model_error_rate, eval_corpus=TaggedCorpus("endev"))
    crf.train(english(), loss, self_training=False)
    sup = peers.read("ensup")
    return [
        ["job", "peer", "the peer", "with kernels", "without numba"],
        viterbi(),
        em_iteration(),
        em_iteration("the tenth iteration of unsmoothed EM", 9),
        crf_gradient(),
        strings_to_tags("--awesome", awesome, "NLTK TnT", peers.train_tnt(sup)),
        strings_to_tags("--crf --awesome", crf, "python-crfsuite", peers.train_crfsuite(sup)),
    ]


def training() -> Table:
    sup, scores = peers.read("ensup"), {}

    def theirs() -> None:
        scores["peer"] = peers.train_crfsuite(sup)

    def ours(name: str) -> None:
        line = f"endev --train {name} enraw --crf --awesome --ablate self-training"
        run = run_command(line, folder)
        scores[name] = run.report["accuracy"]["all"]

    with tempfile.TemporaryDirectory() as folder:
        ours("ensup4k")  # fills the kernel cache
        peer, whole, small = in_turns([theirs, partial(ours, "ensup"), partial(ours, "ensup4k")], 3)
    accuracy = peers.accuracy(scores["peer"], peers.read("endev"))
    rows = [
        ("python-crfsuite on `ensup`, 100 iterations", accuracy, peer, ""),
        ("`--crf --awesome` on `ensup`", scores["ensup"], whole, f"{whole / peer:.2f}"),
        ("the same on `ensup4k`", scores["ensup4k"], small, f"{small / whole:.2f}"),
    ]
    cells = [[name, f"{score:.2f}", f"{t:.1f}", ratio] for name, score, t, ratio in rows]
    return [["training", "accuracy", "seconds", "ratio to the row above"], *cells]


def commands() -> Table:
    def python(*arguments: str) -> Job:
        return partial(subprocess.check_output, [sys.executable, *arguments], env=os.environ)

    def with_empty_cache() -> None:
        own({"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folder)})

    line, czech = "endev --train ensup enraw", "czdev --train czsup czraw"
    with tempfile.TemporaryDirectory() as folder:
        (own := partial(run_command, line, folder))()  # fills the kernel cache
        jobs: dict[str, Job] = {
            '`python -c "import torch"`': python("-c", "import torch"),
            f"`tag.py {line}`": own,
            "the same with an empty kernel cache": with_empty_cache,
            "the same without numba": partial(own, {"TAGGER_KERNELS": "off"}),
            f"`tag.py {czech}`": partial(run_command, czech, folder),
            "`tag.py --help`": python(str(ROOT / "tag.py"), "--help"),
        }
        times = in_turns([*jobs.values()], 3)
    rows = [[name, f"{t:.2f}", f"{t / times[0]:.2f}"] for name, t in zip(jobs, times)]
    return [["command", "seconds", "ratio to the first row"], *rows]


def sentences() -> Table:
    """Time the calls that the course's scripts make, one sentence at a time."""
    model = HiddenMarkovModel(english().tagset, english().vocab)
    model.start(english())
    dev, diary = list(TaggedCorpus("endev")), TaggedCorpus("icraw")
    tiny = HiddenMarkovModel(TaggedCorpus("icsup").tagset, diary.vocab)
    jobs: dict[str, tuple[Job, int]] = {
        "`log_prob`, tagged": (lambda: [*map(model.log_prob, dev)], len(dev)),
        "`log_prob`, untagged": (lambda: [model.log_prob(s.desupervise()) for s in dev], len(dev)),
        "`viterbi_tagging`": (lambda: [*map(model.viterbi_tagging, dev)], len(dev)),
        "an update on `icraw`": (partial(tiny.train, diary, max_steps=100, patience=99), 100),
    }
    rows = [[name] for name in jobs]
    for backend in "compiled", "plain":
        with backends.requested(backend):
            for row, (job, calls) in zip(rows, jobs.values()):
                row.append(f"{1e3 * seconds(job, 3) / calls:.1f}")
    return [["call", "with kernels", "plain PyTorch"], *rows]


if __name__ == "__main__":
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    torch.manual_seed(0)
    tables = throughput, training, commands, sentences
    run_sections("performance.md", {f.__name__: f for f in tables})
