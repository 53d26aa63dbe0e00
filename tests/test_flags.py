"""Every flag, against every kind of model: it changes something, or a message names it."""

import json
import os
import re
import shlex
import shutil
from dataclasses import fields
from pathlib import Path

import pytest
import torch
from kinds import TEXT, corpus_of, write_tiny_encoder

from model import Model
from tagger.cli import command_line
from tagger.cli.options import Options
from tagger.errors import UsageError
from tagger.options import TrainOptions
from tagger.settings import Architecture, Plan
from tagger.storage.model_file import read_payload
from tagger.workflows.unused import RULES, Run, unused_ablations, unused_options

KINDS = {
    "counts": "--train sup",
    "hmm": "--train sup raw --lr 0.1",
    "hmm-em": "--train sup raw --method em",
    "hmm-lexicon": "--train sup --lexicon other-vectors",
    "awesome-counts": "--train sup --awesome",
    "awesome": "--train sup raw --awesome",
    "crf": "--train sup raw --crf --rnn_dim 0",
    "birnn": "--train sup --crf --rnn_dim 3",
    "crf-awesome": "--train sup --crf --awesome --rnn_dim 2 --iterations 3",
    "crf-self-trained": "--train sup raw --crf --awesome --rnn_dim 2 --iterations 3",
    "encoder": "--train sup --encoder tiny --iterations 6",
    "loaded": "--checkpoint old",
    "resumed": "--train raw --checkpoint old --lr 0.2",
}
FLAGS = """--train more|--model new|--save_path new|--output_file out|--crf|--rnn_dim 4|--awesome
--ablate spelling|--ablate dictionary|--order 0|--unigram|--lexicon vectors|--problex|--fine-tune
--tag-dim 1|--method mcem|--optimizer sgd|--init random|--lambda 2|--transition-lambda 2
--emission-lambda 2|--raw-weight 3|--iterations 7|--lr 0.3|--reg 1|--tolerance 100|--batch_size 1
--batch_size 1000|--eval_interval 20|--max_steps 1|--loss cross_entropy|--dev more|--decoder local
--beam 1|--nbest 2|--eval_file log|--show-params|--errors 1|--trace t.tsv|--column xpos|--seed 1
--word-column 2|--output-format jsonl|--ablate self-training|--teacher old|--states 2
--confidence|--html page"""
FLAGS = re.split(r"[|\n]", FLAGS)
# These act on the process or on the reading of files, whatever the model, and have their own tests.
ELSEWHERE = """eval given checkpoint download encoder json plot format encoding device gpu threads
separator scheme tokenizer calibrate score
verbose quiet version help lambda_ train_batch_size eval_batch_size max_iters"""


def test_no_flag_is_left_out():
    tried = {flag.split()[0][2:].replace("-", "_") for flag in FLAGS}
    assert {field.name for field in fields(Options)} <= tried | set(ELSEWHERE.split())


def contents(name):
    """A model file records some flags, which is no effect. Keep only what was learned."""
    if b"rebuild" not in (data := Path(name).read_bytes())[:64]:
        return data
    return read_payload(name)["parameters"]


@pytest.fixture
def outcome(command, monkeypatch):
    """Run a command in a fresh folder. Return its results, its evaluations and its log."""
    monkeypatch.setattr("tagger.training.sgd.MIN_UPDATES_PER_ROUND", 1)
    os.mkdir("inputs")
    lines = TEXT.splitlines(keepends=True)
    files = {"sup": "".join(lines[:6]), "raw": "the bird sings\ndogs chase a bird\nnap\n"}
    files |= {"dev": "the/D nap/N ends/N\nbirds/N sing/V\n", "more": "dogs/V bark/V\n"}
    files |= {"vectors": "the 0.5\ndog 1.5\n", "other-vectors": "a 1\ncat 2\n"}
    for name, text in files.items():
        Path("inputs", name).write_text(text)
    command("inputs/dev --train inputs/sup --model inputs/old")

    def run(line):
        shutil.rmtree("run", ignore_errors=True)
        shutil.copytree("inputs", "run")
        with monkeypatch.context() as patch:
            patch.chdir("run")
            status, out, err = command(f"dev {line} --json")
            written = {name: contents(name) for name in os.listdir() if name != "tiny"}
        report = status or json.loads(out) | {"seconds": 0}
        return (report, written, "A: transition" in err), re.findall("pass +[0-9].*", err), err

    return run


@pytest.mark.parametrize("kind", KINDS)
def test_each_flag_has_an_effect_or_is_named(kind, outcome):
    if kind == "encoder":
        write_tiny_encoder("inputs/tiny")
    plain, watched = outcome(KINDS[kind]), outcome(f"{KINDS[kind]} --dev raw")
    assert isinstance(plain[0][0], dict) and "warning" not in plain[2]
    for flag in FLAGS:
        name = flag.split()[0]
        if flag in KINDS[kind] or (kind, name) == ("encoder", "--crf"):  # it is in force already
            continue
        smooth = name in ("--tolerance", "--max_steps")  # which need a loss that goes on falling
        usual, curve, _ = watched if smooth else plain
        found, other_curve, log = outcome(f"{KINDS[kind]} {flag} {'--dev raw' * smooth}")
        messages = " ".join(re.findall("^(?:warning|error): .*", log, re.MULTILINE))
        if re.search(f"ignoring (--\\S+, )*{name}", messages):
            assert found == usual, f"{flag} is said to be ignored, but is not"
        elif not isinstance(found[0], dict):
            assert found[0] == 2, log
        else:
            changed = found != usual or other_curve != curve
            assert changed or name[2:] in messages, f"{flag} did nothing in silence"


@pytest.mark.parametrize(
    "flag", ["--lr 0.1", "--reg 0", "--tolerance 0.1", "--loss cross_entropy", "--batch_size 2"]
)
def test_tuning_an_hmm_on_tagged_text_runs_sgd(flag, command):
    line = "demodev --train demosup"
    assert "with no steps, as every word is tagged" in command(f"{line} -m counted").err
    assert "by SGD" in command(f"{line} -m tuned {flag}").err
    assert not torch.equal(Model.load("tuned").A, Model.load("counted").A)


def test_a_crf_stops_early_only_when_given_a_tolerance(report):
    line = "icdev -t icsup --crf -r 0 --eval_interval 40 --max_steps 800"
    report(f"{line} -m whole")
    report(f"{line} -m early --tolerance 0.5")
    whole, early = (Model.load(name).history[-1].passes for name in ("whole", "early"))
    assert whole == 200 > 2 * early


def test_the_log_says_how_training_runs_and_how_to_get_the_handouts(command):
    def plan(flags):
        err = command(f"icdev -t icsup icraw --iterations 1 {flags}").err
        (line,) = re.findall("^training the .*", err, re.MULTILINE)
        return line

    default = plan("")
    assert "natural-gradient steps" in default and "untagged text having weight 0.1" in default
    plain = plan(default.partition("for the handout's plain SGD, add ")[2])
    assert "from a random start, by SGD with plain steps" in plain and plain.endswith("weight 1")
