"""Threads may share a model, and a program may fork after or while it tags."""

import _thread
import hashlib
import multiprocessing
import pickle
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest
import torch
from kinds import KINDS, SENTENCES, TEXT, build, corpus_of, trained
from oracle import running

from eval import evaluate, model_cross_entropy
from tagger.inference import backends
from tagger.layers.matrices import Matrices
from tagger.system import forks, threads

PATIENCE = 60  # seconds, after which a process or a thread is taken to hang
MOMENT = 0.05  # in which a thread that ought to be held up would get ahead

pytestmark = [
    pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork"),
    pytest.mark.filterwarnings("ignore:.*use of fork"),
]


@pytest.fixture(autouse=True)
def _two_threads():
    before = torch.get_num_threads()
    torch.set_num_threads(2)
    yield
    torch.set_num_threads(before)


def in_child(work):
    """Return what `work` does in a forked process, which inherits the model as it is."""
    context = multiprocessing.get_context("fork")
    answers, way_in = context.Pipe(duplex=False)
    child = context.Process(target=lambda: way_in.send(work()))
    child.start()
    way_in.close()
    try:
        assert answers.poll(PATIENCE), "the child hangs"
        return answers.recv()
    finally:
        child.kill()
        child.join()


def on_threads(work, count=2):
    together = threading.Barrier(count, timeout=PATIENCE)

    def start_together(_):
        together.wait()
        return work()

    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(start_together, range(count)))


def use_every_thread():
    """Do as a large job does, with PyTorch's operations and with the kernels' pool."""
    return torch.ones(200_000).sum().item(), threads.each(str, [1, 2]), torch.get_num_threads()


def random_sentences(words):
    rng = random.Random(0)
    names = [*SENTENCES[0], *(f"new{number}" for number in range(300))]
    return [rng.choices(names, k=10) for _ in range(words // 10)]


@pytest.mark.parametrize("kind", KINDS)
def test_threads_and_forked_children_tag_as_one_thread_does(kind, monkeypatch):
    monkeypatch.setattr("tagger.scorers.many_tags.guesser.MIN_UPDATES", 1)
    torch.manual_seed(0)
    saved, sentences = pickle.dumps(build(kind, corpus_of(TEXT))), random_sentences(400)

    def answers(model, backend):
        with backends.requested(backend):
            return model.tag(sentences), model.tag_text("The cat naps. Birds sing!")

    for backend in "plain", "compiled":
        with running(backend):
            model = pickle.loads(saved)  # which has worked nothing out yet
            shared = on_threads(partial(answers, model, backend))
            alone = answers(pickle.loads(saved), backend)
            assert shared == [alone] * 2
            use_every_thread()
            assert in_child(partial(answers, model, backend)) == alone


def test_a_pool_tags_a_large_job_after_its_parent_has(either_path):
    model, sentences = trained("hmm-order2", iterations=1), random_sentences(20_000)
    expected = model.tag(sentences)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(model.tag, [sentences]).get(PATIENCE) == expected
    assert model.tag(sentences) == expected


def test_children_and_grandchildren_keep_their_threads():
    if not hasattr(threads._openmp(), "omp_pause_resource_all"):
        pytest.skip("this OpenMP cannot end its threads")
    expected = use_every_thread()
    assert in_child(lambda: [use_every_thread(), in_child(use_every_thread)]) == [expected] * 2


def test_under_an_old_openmp_a_child_has_one_thread(monkeypatch):
    use_every_thread()
    monkeypatch.setattr(threads, "_openmp", SimpleNamespace)
    assert in_child(use_every_thread) == (200_000, ["1", "2"], 1)
    assert torch.get_num_threads() == 2


CALLS = {
    "tag": lambda model, corpus: model.tag(SENTENCES),
    "log_prob": lambda model, corpus: model.log_prob([("the", None)]),
    "marginals": lambda model, corpus: model.marginals(SENTENCES),
    "confidence": lambda model, corpus: model.confidence(SENTENCES),
    "tag_text": lambda model, corpus: model.tag_text("the cat"),
    "evaluate": evaluate,
    "cross_entropy": model_cross_entropy,
}


@pytest.mark.parametrize("call", CALLS)
def test_a_fork_waits_for_the_locks_that_another_threads_tagging_holds(call):
    corpus = corpus_of(TEXT)
    model = build("crf", corpus)
    lock, locked, lattice = threading.Lock(), threading.Event(), model.lattice

    def slow_lattice(batch):
        with lock:
            locked.set()
            threading.Event().wait(MOMENT)
        return lattice(batch)

    model.lattice = slow_lattice
    with ThreadPoolExecutor(1) as pool:
        tagging = pool.submit(CALLS[call], model, corpus)
        assert locked.wait(PATIENCE)
        assert not in_child(lock.locked)
        tagging.result()


def test_a_fork_does_not_wait_for_ever_on_a_thread_that_waits_for_it(monkeypatch):
    monkeypatch.setattr(forks, "LONGEST_WAIT", MOMENT)
    model = build("hmm", corpus_of(TEXT))
    with ThreadPoolExecutor(1) as pool, forks.delayed():
        forking = pool.submit(in_child, lambda: in_child(partial(model.tag, SENTENCES)))
        assert forking.result(PATIENCE) == model.tag(SENTENCES)


def test_every_thread_sees_an_edit_that_was_made_before_it_started(monkeypatch):
    model, store = trained("hmm", iterations=1), Matrices._store

    def slow_store(*arguments):
        threading.Event().wait(MOMENT)
        store(*arguments)

    monkeypatch.setattr(Matrices, "_store", slow_store)
    assert model.tag([["the"]]) == [["D"]]
    model.A[-1] = torch.eye(len(model.tagset))[model.tagset.index("V")]
    assert on_threads(partial(model.tag, [["the"]])) == [[["V"]]] * 2


def test_one_threads_back_end_is_not_anothers():
    with running("compiled"), backends.job(1):
        assert backends.is_compiled() and on_threads(backends.is_compiled) == [False] * 2


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="only Linux lists its threads")
def test_a_fork_waits_for_threads_that_python_has_lost_sight_of():
    """Such a thread stands in for one that has been joined, and is still freeing its buffers."""
    gate, done, may_end = forks._Gate(), threading.Event(), threading.Event()
    gate.threads_have_tagged = True

    def work():
        hashlib.pbkdf2_hmac("sha256", b"", b"", 600_000)  # which lets other threads run
        done.set()
        may_end.wait()

    clock = time.pthread_getcpuclockid(_thread.start_new_thread(work, ()))
    while time.clock_gettime(clock) < 0.003 and not done.is_set():  # until it is in the hash
        time.sleep(0.001)
    gate.close()
    work_at_fork = time.clock_gettime(clock)
    done.wait()
    all_work = time.clock_gettime(clock)
    may_end.set()
    assert work_at_fork > all_work / 2
