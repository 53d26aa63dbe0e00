"""The command, as students, TAs and the autograder use it."""

import itertools
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path
from unittest.mock import Mock

import pytest
from kinds import ROOT

import trellis
from model import Model
from tagger.cli import command_line
from tagger.features.word_counts import WordCounts
from tagger.formats.find import bundled_folder
from tagger.inference import backends
from tagger.reports.trace import TraceWriter
from tagger.scorers import memory

TAG = [sys.executable, str(ROOT / "tag.py")]
FLAGS = """--train --model --checkpoint --save_path --output_file --eval_file --crf --rnn_dim
--awesome --encoder --order --unigram --lexicon --problex --fine-tune --tag-dim --method --init
--seed --lambda --transition-lambda --emission-lambda --iterations --lr --reg --tolerance
--train_batch_size --batch_size --eval_batch_size --eval_interval --max_iters --max_steps --loss
--dev --decoder --beam --nbest --json --show-params --errors --trace --plot --format --column
--word-column --separator --scheme --output-format
--encoding --download --device --gpu --threads --version -t -m -c -o -e -r -a -u -l -L -v -q"""


@pytest.fixture
def saved(report):
    return report("demodev --train demosup --model m.pkl")


def test_help_names_every_flag_without_importing_torch():
    script = "import sys, tag; tag.main(['--help']); tag.main(['x']); print('torch' in sys.modules)"
    env = os.environ | {"PYTHONPATH": str(ROOT), "COLUMNS": "80", "NO_COLOR": "1"}
    out = subprocess.check_output([sys.executable, "-c", script], env=env, encoding="utf-8")
    assert set(FLAGS.split()) <= set(re.findall(r"-[\w-]+", out))
    assert out.endswith("False\n")
    assert max(map(len, out.splitlines())) < 80 and not re.search("…|<bool>|<=", out)


def test_help_opens_with_the_homeworks_flags_on_one_screen(command):
    first_screen, _, rest = command("--help").out.partition("\n\nEvery flag")
    shown = set(re.findall(r"(?<= )--?[\w-]+", first_screen))
    assert len(first_screen.splitlines()) < 24
    assert {"--train", "--model", "--crf", "--awesome", "--lexicon", "--lr", "--reg"} <= shown
    assert shown <= set(re.findall(r"-[\w-]+", rest))


def test_reading_a_corpus_does_not_import_torch():
    Path("tagged").write_text("we/P nap/V\n")
    script = "import sys, corpus; print(len(corpus.TaggedCorpus('tagged')), 'torch' in sys.modules)"
    env = os.environ | {"PYTHONPATH": str(ROOT)}
    out = subprocess.check_output([sys.executable, "-c", script], env=env, encoding="utf-8")
    assert out == "1 False\n"


def test_flags_take_either_spelling_and_train_takes_several_files():
    options = command_line.parse(
        ["x", "-t", "a", "b", "--rnn-dim=3", "--train", "c", "--fine_tune", "--max-steps", "7"]
    )
    assert (options.train, options.rnn_dim, options.max_steps) == (["a", "b", "c"], 3, 7)
    assert options.fine_tune


def test_the_autograders_sequence(saved, report):
    assert saved["tokens"]["seen"] == 0 and saved["accuracy"]["seen"] is None
    continued = report("demodev --model m.pkl --train demosup demoraw")
    assert (
        continued["tokens"]["seen"] > 0 and continued["tokens"]["known"] == saved["tokens"]["known"]
    )
    os.mkdir("grader")
    shutil.copy("m.pkl", "grader")
    shutil.copy(bundled_folder() / "demodev", "grader/SOMEFILE")
    graded = json.loads(
        subprocess.check_output([*TAG, "SOMEFILE", "-m", "m.pkl", "--json"], cwd="grader")
    )
    assert graded["accuracy"] == continued["accuracy"]
    assert graded["perplexity"] == pytest.approx(continued["perplexity"], rel=1e-12)
    assert Path("grader/SOMEFILE.output").read_text() == Path("demodev.output").read_text()


def test_sgd_improves_the_objective_and_keeps_the_best_model(report):
    figures = report("demodev --train demosup demoraw --init random")
    history = Model.load("demodev.pkl").history
    assert history[-1].objective < history[0].objective - 1
    assert 1 - figures["accuracy"]["all"] / 100 == pytest.approx(min(e.loss for e in history))


@pytest.mark.without_extras
def test_the_file_being_tagged_never_reaches_the_model(report):
    for name in "demodev", "demoraw":
        report(f"{name} --train demosup --crf -a --iterations 1 --dev icdev")
    assert Path("demodev.pkl").read_bytes() == Path("demoraw.pkl").read_bytes()


def test_limits_on_training_are_kept(report):
    report("icdev --train icsup --crf --max_iters 10 --batch_size 1 --eval_interval 4 -m a.pkl")
    assert [e.passes for e in Model.load("a.pkl").history] == [0, 1, 2, 2.5]
    report("icdev --train icsup icraw --iterations 7 --loss cross_entropy -m b.pkl")
    assert [e.passes for e in Model.load("b.pkl").history] == list(range(8))


def test_regularisation_holds_the_parameters_back(report):
    for name, reg in ("free", 0), ("held", 30):
        report(f"icdev --train icsup --crf -r 0 --reg {reg} --iterations 60 -m {name}")
    assert Model.load("held").B[:2, :3].log().norm() < Model.load("free").B[:2, :3].log().norm() / 4


def test_a_checkpoint_is_left_alone_and_the_default_model_is_never_loaded(saved, report):
    before = Path("m.pkl").read_bytes()
    report("demodev --train demoraw --checkpoint m.pkl --save_path next.pkl")
    assert Path("m.pkl").read_bytes() == before != Path("next.pkl").read_bytes()
    shutil.copy("m.pkl", "icdev.pkl")
    report("icdev --train icsup")
    assert Model.load("icdev.pkl").tagset[:-2] == ["C", "H"]


def test_flags_that_contradict_a_loaded_model_draw_a_warning(saved, command):
    assert "warning" not in command("demodev -m m.pkl --order 1").err
    result = command("demodev -m m.pkl --crf --unigram")
    assert "warning: ignoring --crf, --unigram" in result.err and "HMM of order 1" in result.out


def test_the_report_for_people(saved, command):
    result = command("demodev -m m.pkl --errors 2 --show-params -e log -q --threads 1 --device cpu")
    assert re.search(
        rf"\nall +{saved['tokens']['all']} +{saved['accuracy']['all']:.2f} ", result.out
    )
    assert re.search(r"\nD +N 0\.\d{6}  J ", result.out) and "commonest words" in result.out
    assert result.err == ""
    command("demodev -m m.pkl -e log")
    assert Path("log").read_text().count("log-probability: gold tags") == 2


def test_the_commonest_errors(report):
    Path("train").write_text("a/X b/X c/Y\n")
    Path("dev").write_text("a/Y b/Y b/Y c/X\n")
    assert report("dev --train train --decoder baseline --errors 1")["errors"] == [
        {"gold": "Y", "predicted": "X", "count": 3, "words": ["b", "a"]}
    ]


def test_a_tag_that_only_the_scored_file_has(command):
    Path("dev").write_text("1/C 1/WARM\n1/WARM 1/C\n")
    result = command("dev --train icsup icraw --json")
    figures = json.loads(result.out)
    assert figures["accuracy"]["all"] == 50 and figures["perplexity"]["all"] is None
    assert result.err.count("warning") == result.err.count("WARM") == 1


@pytest.mark.parametrize("flags", ["", "--crf --iterations 2"])
def test_partly_tagged_text_has_a_positive_loss(flags, report):
    Path("text").write_text("a/D odd cat/N\n")
    figures = report(f"text --train text {flags}")
    assert figures["tagged_tokens"]["all"] == 2 and figures["log_prob"]["gold"] < 0
    assert Model.load("text.pkl").history[-1].objective > 0


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("", 2, "name the file to tag first"),
        ("icdev", 2, "give --train"),
        ("icdev -t icsup --bogus", 2, "--bogus"),
        ("icdev -t icsup --decoder best", 2, "not one of viterbi"),
        ("icdev -t icsup --lr inf", 2, "not a finite number"),
        ("icdev -t icsup --rnn_dim 4", 2, "add --crf"),
        ("icdev -t icsup --crf --method em", 2, "no --method em"),
        ("icdev -t icsup --problex --method em", 2, "use --method sgd"),
        ("icdev -t icsup --crf --show-params", 2, "no A or B"),
        ("icdev -t icsup --awesome --decoder greedy-rtl", 2, "not defined at order 2"),
        ("icdev -t icsup --awesome --trace t.tsv", 2, "--order 1"),
        ("icdev -t icsup --ablate spelling", 2, "needs --awesome"),
        ("icdev -t icsup --trace t.xls", 2, ".tsv or .csv"),
        ("icdev -t missing", 1, "cannot find missing"),
        ("endev -t icsup", 1, "--download fetches it"),
        ("icdev -t icsup empty", 1, "empty has no sentences"),
        ("icdev -t icraw", 1, "add a tagged file to --train, give a trained --model"),
        ("icraw -t icsup --loss viterbi_error", 1, "no tags to count errors on"),
        ("icdev -m missing.pkl", 1, "there is no model"),
        ("icdev -t icsup -o nowhere/out", 1, "there is no folder nowhere"),
        ("icdev -t icsup -m nowhere/m.pkl", 1, "there is no folder nowhere"),
        ("icdev -t mine -o ./mine", 1, "would be overwritten"),
        ("mine -t icsup -m mine", 1, "would be overwritten"),
        ("mine -t icsup --save_path link", 1, "would be overwritten"),
        ("icdev -t icsup -m same -o same", 1, "would be overwritten"),
        ("icdev -m empty -o empty", 1, "would be overwritten"),
        ("icdev -t icsup --device nonsense", 1, "--device cpu"),
        ("icdev -t . ", 1, "is a folder"),
    ],
)
def test_mistakes_get_one_line_and_write_nothing(line, status, message, refusal, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", os.getcwd())
    Path("empty").touch()
    Path("mine").write_text("1/C\n")
    os.link("mine", "link")
    assert message in refusal(line, status)
    assert sorted(os.listdir()) == ["empty", "link", "mine"] and Path("mine").read_text() == "1/C\n"


def test_a_missing_extra_gets_an_install_hint(refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.setitem(sys.modules, "transformers", None)
    assert "pip install matplotlib" in refusal("icdev -t icsup --plot p.png")
    assert "pip install transformers" in refusal("icdev -t icsup --encoder some/name")


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_saves_the_best_model_and_the_trace_so_far(name):
    line = "icraw --train icsup icraw --init random --iterations 99999 -m m.pkl --trace t.tsv"
    # A suite that runs in the background would otherwise hand down its deafness to Ctrl-C.
    listen = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    options = {"stderr": subprocess.PIPE, "text": True, "preexec_fn": listen}
    with subprocess.Popen([*TAG, *line.split()], **options) as process:
        next(logged for logged in process.stderr if logged.startswith("pass 5:"))
        process.send_signal(getattr(signal, name))
        rest = process.stderr.read()
    assert process.returncode == 1 and "Traceback" not in rest and "saved the model" in rest
    assert sorted(os.listdir()) == ["m.pkl", "t.params.tsv", "t.tsv"]
    assert Model.load("m.pkl").history[-1].passes >= 5
    days = len(Path("t.tsv").read_text().splitlines()) - 1
    assert days >= 6 * 33 and days % 33 == 0


@pytest.mark.parametrize("whole", [0, 2])
def test_an_interrupted_trace_has_only_whole_iterations(whole, command, monkeypatch):
    def write(writer, *arguments):
        if writer.iteration == whole:
            raise KeyboardInterrupt
        original(writer, *arguments)

    original = TraceWriter.write_parameters
    monkeypatch.setattr(TraceWriter, "write_parameters", write)
    Path("t.tsv").write_text("an earlier trace\n")
    assert command("icraw -t icsup icraw --method em --iterations 5 --trace t.tsv").status == 1
    rows = Path("t.tsv").read_text().splitlines()
    assert len(rows) == 1 + 33 * whole and (rows == ["an earlier trace"]) == (whole == 0)
    assert not list(Path().glob(".*.tmp"))


def test_a_pipe_is_answered_as_it_goes_in_any_locale_and_may_be_closed(saved):
    env = os.environ | {"LC_ALL": "C", "PYTHONIOENCODING": "ascii", "PYTHONUTF8": "0"}
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([*TAG, "-", "-m", "m.pkl", "-q"], env=env, bufsize=0, **pipes) as process:
        process.stdin.write("The café opens .\n".encode())
        assert process.stdout.readline().decode() == "The/D café/N opens/V ./.\n"
        process.stdout.close()
        process.stdin.write(b"It closes .\n")
        process.stdin.close()
        assert process.stderr.read() == b""
    assert process.returncode == 0


def test_off_a_terminal_long_work_logs_its_progress(command, monkeypatch):
    line = "icdev --train icsup --crf --iterations 2 --batch_size 3"
    assert "of 8 sentences" not in command(line).err
    clock = itertools.count(61, 61)
    monkeypatch.setattr("tagger.system.progress.monotonic", clock.__next__)
    assert re.search("training: 4 of 8 sentences\n.*scoring: 1 of 1", command(line).err, re.DOTALL)


def test_a_run_counts_its_corpus_once_and_finds_each_log_z_once(report, monkeypatch):
    counting = Mock(side_effect=WordCounts.counting)
    monkeypatch.setattr(WordCounts, "counting", lambda *arguments: counting(*arguments))
    report("icdev --train icsup icraw")
    assert counting.call_count == 1
    report("icdev --train icsup --crf --iterations 1 -m m.pkl")
    monkeypatch.setattr(trellis, "log_partition", spy := Mock(side_effect=trellis.log_partition))
    report("icdev -m m.pkl")
    assert sum(call.args[0].emissions.isfinite().all() for call in spy.call_args_list) == 1


@pytest.mark.without_extras
def test_chunks_make_no_difference(saved, report, monkeypatch):
    whole = Path("demodev.output").read_text()
    monkeypatch.setattr("tagger.formats.text.BLOCK_BYTES", 300)
    monkeypatch.setattr(memory, "CHUNK_CELLS", 500)
    with backends.job(backends.MIN_TOKENS_FOR_KERNELS):
        assert report("demodev -m m.pkl")["perplexity"] == pytest.approx(saved["perplexity"])
    assert Path("demodev.output").read_text() == whole


def test_tiny_inputs_do_not_load_numba():
    script = (
        "import sys, tag; tag.main('icdev -t icsup icraw'.split()); print('numba' in sys.modules)"
    )
    env = os.environ | {"PYTHONPATH": str(ROOT)}
    assert subprocess.check_output([sys.executable, "-c", script], env=env).endswith(b"False\n")
