"""No signal, closed pipe, slip on the command line or second run may cost a model or an input."""

import io
import os
import random
import shlex
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import Mock

import pytest
import torch
from kinds import ROOT, TEXT, corpus_of, trained
from treebanks import conllu, spanish

from model import Model
from tagger.errors import TaggerError
from tagger.storage.destination import Destination
from tagger.storage.header import holds_a_model
from tagger.system.signals import uninterrupted

TAG = [sys.executable, str(ROOT / "tag.py")]
SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]
SMALL_CRF = "--crf --rnn_dim 2 --iterations 2"
# Each kind of training: what to train on and how, and whether it goes on from the saved model.
TRAINING = {
    "sgd": "text --iterations 3 --save_path",
    "em": "text --method em --iterations 3 --save_path",
    "states": "text --states 2 --iterations 1 --save_path",
    "self-trained hmm": "text --awesome --save_path",
    "birnn": f"text {SMALL_CRF} --save_path",
    "self-trained crf": f"text {SMALL_CRF} --awesome --save_path",
    "teacher": "text --teacher teacher.pkl --iterations 1 --save_path",
    "tokenizer": "treebank --tokenizer --save_path",
    "further": "more --iterations 2 --model",
}
MOMENTS = 3  # for each signal


@pytest.fixture
def old(monkeypatch):
    """Make the files, and a saved model. Return its bytes."""
    monkeypatch.setattr("tagger.text.learning.MOST_PASSES", 2)
    monkeypatch.setattr("tagger.workflows.induce.CHEAP_RESTARTS", 2)
    monkeypatch.setattr("tagger.workflows.induce.MOST_STEPS", 2)
    monkeypatch.setattr("tagger.scorers.awesome_hmm.STEPS", 2)
    Path("more").write_text("Zorp/NEW barks/V\n")
    Path("treebank").write_text(conllu(*spanish(2)), encoding="utf-8")
    model = trained("crf-awesome", iterations=1)
    model.save("teacher.pkl")
    model.save("m.pkl")
    # A suite that runs in the background is deaf to Ctrl-C, and one under nohup to SIGHUP.
    usual = {signal.SIGINT: signal.default_int_handler}
    before = {one: signal.signal(one, usual.get(one, signal.SIG_DFL)) for one in SIGNALS}
    yield Path("m.pkl").read_bytes()
    for one in SIGNALS:
        signal.signal(one, before[one])


class Calls:
    """Counts the calls of the project's functions from the reading of the training files up to
    the end of training, and sends a signal at one of them."""

    def __init__(self, moment=None, number=None):
        self.moment, self.number, self.count, self.counting = moment, number, 0, False

    def __call__(self, frame, event, _):
        name = frame.f_code.co_name
        if frame.f_code.co_filename.startswith(str(ROOT / "tagger")):
            if name == "_calibrate":  # the last of the training
                self.counting = False
            self.counting = self.counting or name == "read_training"
            self.count += self.counting
            if self.counting and self.count == self.moment:
                os.kill(os.getpid(), self.number)

    @contextmanager
    def watching(self):
        sys.settrace(self)
        try:
            yield self
        finally:
            sys.settrace(None)


@pytest.mark.parametrize("number", SIGNALS)
def test_a_signal_that_comes_while_an_object_is_freed_still_stops_the_run(
    number, old, command, monkeypatch
):
    class Freed:
        def __del__(self):
            signal.raise_signal(number)

    monkeypatch.setattr("tagger.workflows.train.describe_training", lambda *_: str(Freed()))
    assert command("--train text --save_path m.pkl").status == 1
    assert Path("m.pkl").read_bytes() == old


@pytest.mark.parametrize("kind", TRAINING)
def test_a_signal_at_any_moment_leaves_the_old_model_whole(kind, old, command):
    line, inputs = f"--train {TRAINING[kind]} m.pkl", set(os.listdir())
    with Calls().watching() as whole_run:
        assert command(line).status == 0
    chance, resume = random.Random(0), None
    for number in SIGNALS:
        for part in range(MOMENTS):
            Path("m.pkl").write_bytes(old)
            for name in set(os.listdir()) - inputs:
                os.remove(name)
            moment = 1 + int((part + chance.random()) / MOMENTS * whole_run.count)
            with Calls(moment, number).watching():
                result = command(line)
            assert result.status == 1 and Path("m.pkl").read_bytes() == old, (number, moment)
            assert set(os.listdir()) - inputs <= {"m.pkl.partial"}
            resume = result.err.splitlines()[-1]
            assert Path("m.pkl.partial").exists() == ("--checkpoint m.pkl.partial" in resume)
            if Path("m.pkl.partial").exists():
                assert Model.load("m.pkl.partial").tag([["the", "yak"]])

    # The last signal came late, so there is progress to go on from.
    result = command(shlex.join(shlex.split(resume)[2:]))
    assert result.status == 0 and "ignoring" not in result.err.replace("ignoring the training", "")
    runs = Model.load("m.pkl").parts.runs
    assert [run.interrupted for run in runs[-2:]] == [True, False]
    assert Path("m.pkl.bak").read_bytes() == old


def interrupt(*_, **__):
    raise KeyboardInterrupt


def test_the_first_crf_of_self_training_is_progress(old, command, monkeypatch):
    monkeypatch.setattr("tagger.workflows.self_train.likeliest_tags", interrupt)
    assert command("--train text --crf --awesome --rnn_dim 4 --save_path m.pkl").status == 1
    assert Model.load("m.pkl.partial").tag([["a", "cat", "naps"]]) == [["D", "N", "V"]]


def test_a_learned_tokenizer_is_progress_and_the_hmm_still_starts_from_counts(old, command):
    line = "--train treebank --tokenizer --save_path"
    assert command(f"{line} whole.pkl").status == 0
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("tagger.workflows.train.start_and_plan", interrupt)
        resume = command(f"{line} new.pkl").err.splitlines()[-1]
    assert not Path("new.pkl").exists() and "--tokenizer" not in resume
    assert "was interrupted" in command("text -m new.pkl.partial").err
    assert command(shlex.join(shlex.split(resume)[2:])).status == 0
    whole, resumed = Model.load("whole.pkl"), Model.load("new.pkl")
    assert whole.parts.tokenizer.packed() == resumed.parts.tokenizer.packed()
    assert torch.equal(whole.B, resumed.B)


@pytest.mark.parametrize("files", ["treebank", "treebank prose --format text"])
def test_a_half_learned_tokenizer_is_progress_too(files, old, command):
    Path("prose").write_text("Ana vino del mar. El gato habla.\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("tagger.training.descent.annealed", Mock(side_effect=[1, KeyboardInterrupt]))
        resume = command(f"--train {files} --tokenizer --save_path m.pkl").err.splitlines()[-1]
    assert Model.load("m.pkl.partial").parts.tokenizer.unfinished and "--tokenizer" in resume
    assert command(shlex.join(shlex.split(resume)[2:])).status == 0
    assert not Model.load("m.pkl").parts.tokenizer.unfinished


def test_python_saves_its_progress_beside_a_model_too(old):
    with pytest.raises(KeyboardInterrupt):
        Model.load("m.pkl").train(corpus_of(TEXT), save_path="m.pkl", observer=interrupt)
    assert Path("m.pkl").read_bytes() == old and Model.load("m.pkl.partial")


def test_a_signal_waits_for_the_end_of_a_block_that_must_be_whole(old):
    done = []
    with pytest.raises(KeyboardInterrupt), uninterrupted():
        os.kill(os.getpid(), signal.SIGINT)
        done.append("the rest of the block")
    assert done


@pytest.mark.parametrize("flags", ["", "-o - --show-params"])
def test_a_closed_log_and_report_stop_no_file_from_being_written(flags):
    reader, writer = os.pipe()
    os.close(reader)
    line = f"demodev --train demosup -m m.pkl --html page.html -e report {flags}"
    status = subprocess.call([*TAG, *line.split()], stdout=writer, stderr=writer)
    os.close(writer)
    assert status == 0 and Model.load("m.pkl") and Path("page.html").exists()
    assert "all       694" in Path("report").read_text()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no device that is always full")
def test_a_full_disk_is_named_for_the_report(command):
    result = command("icdev --train icsup -e /dev/full")
    assert result.status == 1 and "error: cannot write /dev/full: No space left" in result.err


@pytest.mark.parametrize("flag", ["-o", "-e", "--html", "--save_path"])
def test_a_file_that_is_standard_input_is_not_overwritten(flag, old, refusal, monkeypatch):
    with open("text") as text:
        monkeypatch.setattr(sys, "stdin", text)
        assert "text is an input" in refusal(f"- -m m.pkl {flag} text")
    assert Path("text").read_text() == TEXT


def test_standard_output_may_not_be_appended_to_an_input(old, command, monkeypatch):
    with open("text", "a") as text, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", text)
        patch.setattr(sys, "stderr", log := io.StringIO())
        assert command("text -m m.pkl -o -").status == 1
    assert "standard output goes to text" in log.getvalue() and Path("text").read_text() == TEXT


@pytest.mark.parametrize("line", ["icdev --train icsup", "-c m.pkl"])
def test_a_model_is_never_saved_over_another_kind_of_file(line, old, refusal):
    Path("notes").write_text("rebuild the shed\n")
    assert "notes is not a model" in refusal(f"{line} --save_path notes")
    with pytest.raises(TaggerError, match="is not a model"):
        trained("hmm").train(corpus_of(TEXT), save_path="notes")
    assert Path("notes").read_text() == "rebuild the shed\n"


@pytest.mark.parametrize("other", ["folder", "notes", "output"])
def test_the_backup_replaces_nothing_but_a_backup(other, old, command):
    if other == "folder":
        os.mkdir("m.pkl.bak")
    elif other == "notes":
        Path("m.pkl.bak").write_text("rebuild the shed\n")
    output = "m.pkl.bak" if other == "output" else "out"
    assert command(f"text --train more --iterations 1 -m m.pkl -o {output}").status == 0
    assert Path("m.pkl.bak.2").read_bytes() == old and not holds_a_model(Path("m.pkl.bak"))


@pytest.mark.parametrize(
    "flags",
    [
        "-c m.pkl.bak",
        "-c m.pkl.bak --train more --iterations 1",
        "-m m.pkl.bak --train more --iterations 1",
        "--teacher m.pkl.bak --train text --iterations 1",
    ],
)
def test_nor_a_backup_that_the_run_reads(flags, old, command):
    command("--train more --iterations 1 -m m.pkl")
    continued = Path("m.pkl").read_bytes()
    assert command(f"text {flags} --save_path m.pkl").status == 0
    assert (Path("m.pkl.bak").read_bytes(), Path("m.pkl.bak.2").read_bytes()) == (old, continued)


def test_nothing_is_saved_beside_a_device(old):
    destination = Destination(os.devnull)
    destination.save_progress(Model.load("m.pkl"))
    assert destination.progress is None


def test_a_second_interruption_keeps_the_first_ones_progress(old):
    for _ in range(2):
        Destination("m.pkl").save_progress(Model.load("m.pkl"))
    assert Path("m.pkl.partial").exists() and Path("m.pkl.partial.2").exists()


def test_a_model_may_be_saved_by_its_own_observer(old):
    def save_twice(model):
        model.save("m.pkl")
        model.save("snapshot.pkl")

    Model.load("m.pkl").train(corpus_of(TEXT), iterations=1, save_path="m.pkl", observer=save_twice)
    assert len(Model.load("m.pkl").parts.runs) == 2 and not Path("m.pkl.2").exists()


@pytest.mark.parametrize("failure", [MemoryError, KeyboardInterrupt])
def test_a_model_outlives_its_calibration(failure, old, command, monkeypatch):
    monkeypatch.setattr(
        "tagger.workflows.train.calibrate_by_second_model", Mock(side_effect=failure)
    )
    assert command("--train text --awesome --save_path m.pkl").status == 1
    saved = "m.pkl" if failure is MemoryError else "m.pkl.partial"
    assert Model.load(saved).architecture.kind == "hmm"


def test_a_signal_during_the_save_lets_it_finish(old, command, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: os.kill(os.getpid(), signal.SIGTERM))
    assert (
        "after the finished model was saved" in command("--train more --iterations 1 -m m.pkl").err
    )
    assert Path("m.pkl.bak").read_bytes() == old and "NEW" in Model.load("m.pkl").tags
    assert not [*Path().glob("*partial"), *Path().glob(".*.tmp")]


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such lock")
def test_two_saves_at_one_moment_keep_both(old, monkeypatch):
    def slow_copy(source, target):
        time.sleep(0.2)  # without the lock, both would get this far before either saved
        target.write(source.read())

    monkeypatch.setattr("shutil.copyfileobj", slow_copy)
    destinations, models = [Destination("m.pkl") for _ in "ab"], [Model.load("m.pkl") for _ in "ab"]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(Destination.save, destinations, models, [True, True]))
    assert {one.saved.name for one in destinations} == {"m.pkl", "m.pkl.2"}


@pytest.mark.parametrize("flag", ["-o", "-e", "--html"])
def test_no_other_output_is_written_over_a_model(flag, old, refusal):
    assert "m.pkl is a model" in refusal(f"icdev --train icsup {flag} m.pkl")


@pytest.mark.parametrize("exists", [False, True])
def test_two_runs_on_one_model_keep_both_results(exists, command, monkeypatch):
    Path("mine").write_text("Zorp/MINE\n")
    Path("theirs").write_text("Blick/THEIRS\n")
    if exists:
        command("--train icsup --awesome -m m.pkl")

    def save_after_another_run(destination, model, keep_previous):
        monkeypatch.undo()
        monkeypatch.chdir(folder)
        assert command("--train theirs -m m.pkl").status == 0
        return destination.save(model, keep_previous)

    folder = Path.cwd()
    monkeypatch.setattr(Destination, "save", save_after_another_run)
    result = command("--train mine -m m.pkl")
    assert result.status == 0 and "this run's model is saved as m.pkl.2" in result.err
    assert (Model.load("m.pkl").tags[-1], Model.load("m.pkl.2").tags[-1]) == ("THEIRS", "MINE")


@pytest.mark.parametrize("other", ["--train icsup", "-c other.pkl", "-c other.pkl --train icraw"])
def test_any_model_keeps_a_backup_of_one_that_was_trained_further(other, command):
    command("--train icsup --order 0 -m other.pkl")
    for line in "icdev --train icsup", "icdev --train icsup":
        assert "warning" not in command(line).err and not Path("icdev.pkl.bak").exists()
    command("--train icraw -m icdev.pkl")
    continued = Path("icdev.pkl").read_bytes()
    result = command(f"icdev {other} --save_path icdev.pkl")
    assert "further training that this model lacks" in result.err
    assert Path("icdev.pkl.bak").read_bytes() == continued


@pytest.mark.parametrize("line", ["--train more", "-c teacher.pkl"])
def test_a_model_of_other_files_keeps_a_backup_of_any_model(line, old, command):
    command("--train icsup --save_path good.pkl")
    good = Path("good.pkl").read_bytes()
    assert command(f"{line} --save_path good.pkl").status == 0
    assert Path("good.pkl.bak").read_bytes() == good


def test_a_resumed_run_is_compared_with_the_model_in_the_backup(command, report, monkeypatch):
    Path("more").write_text("Zorp/NEW barks/V\n")
    before = report("demodev --train demosup -m m.pkl")["accuracy"]["all"]
    with monkeypatch.context() as patch:
        patch.setattr("tagger.workflows.train.Training._calibrate", interrupt)
        resume = command("demodev --train more --method em -m m.pkl").err.splitlines()[-1]
    log = command(shlex.join(shlex.split(resume)[2:])).err
    assert f"it was {before:.2f}%" in log and "as it was is in m.pkl.bak" in log


def test_another_models_backup_is_not_called_the_model_as_it_was(old, command):
    command("--train demosup -m first.pkl")
    log = command("demodev --train more --method em -c first.pkl --save_path m.pkl").err
    assert "worse" in log and "as it was" not in log


def test_resuming_warns_of_any_training_since(old, command):
    Path("then.pkl").write_bytes(old)
    line = "--train text --iterations 1 -c then.pkl --save_path m.pkl"
    assert "warning" not in command(line).err
    command("--train more --iterations 1 -m m.pkl")
    assert "m.pkl had further training that this model lacks" in command(line).err


def test_a_damaged_model_points_to_its_backup(old, refusal):
    Path("m.pkl.bak").write_bytes(old)
    Path("m.pkl").write_bytes(old[:-9])
    assert "go back to the model before it, m.pkl.bak" in refusal("text -m m.pkl")


def test_ctrl_c_while_the_flags_are_read(command, monkeypatch):
    monkeypatch.setattr("tagger.cli.options.isfinite", interrupt)
    assert command("icdev --train icsup --lr 0.1").err.endswith("interrupted\n")
