"""Every flag, against every kind of model: it changes something, or a message names it."""

import json
import os
import re
import shutil
from dataclasses import fields
from pathlib import Path

import pytest
import torch
from kinds import TEXT, write_tiny_encoder

from corpus import TaggedCorpus
from eval import model_cross_entropy
from model import Model
from tagger.cli.options import Options
from tagger.errors import UsageError
from tagger.options import TrainOptions
from tagger.settings import Architecture, Plan
from tagger.storage.model_file import read_payload
from tagger.workflows.train import train
from tagger.workflows.unused import RULES, Run, unused_ablations, unused_options

# A value for each option that differs from every kind's own.
VALUES = {
    "crf": True, "rnn_dim": 4, "awesome": True, "ablate": ["spelling"], "states": 2, "order": 0,
    "unigram": True, "lexicon": "vectors", "problex": True, "fine_tune": True, "tag_dim": 1,
    "method": "mcem", "optimizer": "sgd", "init": "random", "lambda_": 2, "transition_lambda": 2,
    "emission_lambda": 2, "raw_weight": 3, "iterations": 7, "lr": 0.3, "reg": 1, "tolerance": 100,
    "batch_size": 1, "eval_interval": 20, "max_steps": 1, "loss": "cross_entropy", "seed": 1,
}  # fmt: skip
LAMBDAS = "lambda_ transition_lambda emission_lambda"
STEPS = "optimizer lr reg batch_size eval_interval"
NOT_FOR_CRFS = f"init raw_weight {LAMBDAS}"
BUILT_IN = "crf rnn_dim awesome ablate states order unigram lexicon problex fine_tune tag_dim init"

# Each kind's training files, its options, and the options that it has no use for.
KINDS = {
    "counts": ("sup", {}, "fine_tune raw_weight seed"),
    "hmm": ("sup raw", {"lr": 0.1}, "fine_tune seed"),
    "hmm-em": ("sup raw", {"method": "em"}, f"fine_tune seed {STEPS}"),
    "hmm-lexicon": ("sup", {"lexicon": "other-vectors"}, "raw_weight"),
    "awesome-counts": (
        "sup",
        {"awesome": True},
        f"lexicon problex fine_tune raw_weight seed init tolerance loss max_steps {STEPS}",
    ),
    "awesome": ("sup raw", {"awesome": True}, f"lexicon problex fine_tune seed loss {STEPS}"),
    "crf": ("sup raw", {"crf": True, "rnn_dim": 0}, f"fine_tune {NOT_FOR_CRFS}"),
    "birnn": ("sup", {"crf": True, "rnn_dim": 3}, f"fine_tune {NOT_FOR_CRFS}"),
    "crf-awesome": (
        "sup",
        {"crf": True, "awesome": True, "rnn_dim": 2, "iterations": 3},
        f"fine_tune tolerance {NOT_FOR_CRFS}",
    ),
    "crf-self-trained": (
        "sup raw",
        {"crf": True, "awesome": True, "rnn_dim": 2, "iterations": 3},
        f"fine_tune tolerance {NOT_FOR_CRFS}",
    ),
    "encoder": (
        "sup",
        {"encoder": "tiny", "iterations": 6},
        f"awesome lexicon problex fine_tune tolerance {NOT_FOR_CRFS}",
    ),
    "resumed": ("raw", {"lr": 0.2}, f"seed {BUILT_IN}"),
}
# The flags that are not options of training, or that need more than a value.
OTHER_FLAGS = """--train more|--model new|--save_path new|--output_file out|--dev more
--decoder local|--beam 1|--nbest 2|--eval_file log|--show-params|--errors 1
--trace t.tsv|--column xpos|--word-column 2|--output-format jsonl|--teacher old|--confidence
--html page|--batch_size 1000|--ablate dictionary|--ablate self-training"""
OTHER_FLAGS = re.split(r"[|\n]", OTHER_FLAGS)
# These act on the process or on the reading of files, whatever the model, and have their own tests.
ELSEWHERE = """eval given checkpoint download encoder json plot format encoding device gpu threads
model_class info separator scheme tokenizer calibrate score backend verbose quiet version help
features gazetteer dictionary keep_tags self_train lemmas strict_ud align table folds suspects"""


def flag_for(name, value):
    flag = "--" + name.rstrip("_")
    return flag if value is True else f"{flag} {value[0] if name == 'ablate' else value}"


def line_for(kind):
    files, options, _ = KINDS[kind]
    flags = " ".join(flag_for(name, value) for name, value in options.items())
    return f"--train {files} {flags}" + (" --checkpoint old" if kind == "resumed" else "")


def test_no_flag_is_left_out():
    tried = {*VALUES, *(flag.split()[0][2:].replace("-", "_") for flag in OTHER_FLAGS)}
    assert {field.name for field in fields(Options)} <= tried | set(ELSEWHERE.split())


# The table, as a function

HMM, CRF = Architecture("hmm"), Architecture("crf", rnn_dim=4)
AWESOME_HMM, AWESOME_CRF = Architecture("hmm", awesome=True), Architecture("crf", awesome=True)
MANY_TAGS = Architecture("hmm", awesome=True, shortlist=True)
EM = Plan("em")

# A model, an option, what else is true of the run, and some words of the reason.
CASES = [
    (HMM, {"lr": 1}, {"trains": False}, "there is no --train"),
    (HMM, {"order": 2}, {"loaded": True}, "what it was built as (HMM of order 1)"),
    (HMM, {"order": 1}, {"loaded": True}, None),
    (HMM, {"crf": True}, {"loaded": True}, "built as"),
    (CRF, {"crf": True}, {"loaded": True}, None),
    (CRF, {"rnn_dim": 4}, {"loaded": True}, None),
    (HMM, {"states": 3}, {"loaded": True}, "built as"),
    (HMM, {"states": 3}, {"loaded": True, "induced": True}, None),
    (AWESOME_HMM, {"ablate": ["spelling"]}, {"loaded": True}, "built as"),
    (AWESOME_HMM, {"ablate": ["self-training"]}, {"loaded": True}, None),
    (HMM, {"problex": True}, {"loaded": True}, "built as"),
    (HMM, {"problex": True}, {"loaded": True, "has_lexicon": True}, "only for new words"),
    (
        HMM,
        {"problex": True},
        {"loaded": True, "has_lexicon": True, "takes_new_vectors": True},
        None,
    ),
    (AWESOME_HMM, {"problex": True}, {}, "describes words itself"),
    (HMM, {"fine_tune": True}, {}, "with no --lexicon"),
    (HMM, {"fine_tune": True}, {"has_lexicon": True}, None),
    (Architecture("crf", encoder="bert"), {"awesome": True}, {}, "takes the place"),
    (MANY_TAGS, {"lr": 1}, {"num_tags": 1200}, "with 1,200 tags"),
    (MANY_TAGS, {"init": "random"}, {}, "holds counts"),
    (MANY_TAGS, {"init": "counts"}, {}, None),
    (CRF, {"raw_weight": 0}, {}, "not trained from counts or untagged text"),
    (AWESOME_CRF, {"lambda_": 1}, {}, "no counts"),
    (AWESOME_CRF, {"raw_weight": 1}, {}, "no counts"),
    (AWESOME_CRF, {"raw_weight": 0}, {}, None),
    (HMM, {"self_train": True}, {}, "does not self-train"),
    (AWESOME_CRF, {"self_train": True}, {}, None),
    (AWESOME_CRF, {"self_train": True}, {"has_raw_text": False}, "every training sentence"),
    (CRF, {"gazetteer": ["names"]}, {}, "does not learn from that"),
    (AWESOME_HMM, {"gazetteer": ["names"]}, {"trains": False}, "trained without that"),
    (AWESOME_HMM, {"gazetteer": ["names"]}, {"trains": False, "has_gazetteer": True}, None),
    (HMM, {"rnn_dim": 0}, {}, "no RNN"),
    (HMM, {"lr": 1}, {"plan": Plan(iterations=0, self_training=True)}, "self-training only counts"),
    (HMM, {"lr": 1}, {"plan": Plan(max_sentences=0)}, "takes no steps"),
    (HMM, {"lr": 1}, {"plan": EM}, "EM has no gradient steps"),
    (HMM, {"tolerance": 1}, {"plan": EM, "all_tagged": True}, "EM only counts"),
    (HMM, {"tolerance": 1}, {"plan": EM}, None),
    (HMM, {"max_steps": 5}, {"plan": EM, "all_tagged": True}, "EM only counts"),
    (HMM, {"seed": 1}, {"plan": EM, "fixed_start": True}, "left to chance"),
    (HMM, {"seed": 1}, {"plan": EM}, None),
    (HMM, {"seed": 1}, {"fixed_start": True, "sentences_to_draw": 32}, "left to chance"),
    (HMM, {"seed": 1}, {"fixed_start": True, "sentences_to_draw": 33}, None),
    (HMM, {"tolerance": 1}, {"plan": Plan(iterations=2)}, "--iterations fixes"),
    (HMM, {"raw_weight": 1}, {"has_raw_text": False}, "every training sentence has tags"),
    (HMM, {"lambda_": 1, "transition_lambda": 1, "emission_lambda": 1}, {}, "a λ of its own"),
    (HMM, {"lambda_": 1, "transition_lambda": 1}, {}, None),
]


def run_of(architecture, options, facts):
    facts = {"trains": True, "num_tags": 3} | facts
    return Run(options=TrainOptions(**options), architecture=architecture, **facts)


@pytest.mark.parametrize(("architecture", "options", "facts", "reason"), CASES)
def test_the_table(architecture, options, facts, reason):
    unused = unused_options(run_of(architecture, options, facts), options)
    if reason is None:
        assert unused == {}
    else:
        assert list(unused) == list(options)[:1] and reason in unused[next(iter(options))]


def test_the_table_on_files_and_parts():
    classes = run_of(HMM, {}, {"induced": True, "has_gaps": False})
    assert list(unused_options(classes, ["errors", "dev", "teacher"])) == ["errors", "teacher"]
    parts = {"ablate": ["dictionary", "spelling", "self-training"]}
    run = run_of(AWESOME_HMM, parts, {"unused_parts": {"dictionary"}, "has_raw_text": False})
    assert list(unused_ablations(run)) == ["dictionary", "self-training"]


def test_the_table_names_only_real_flags():
    assert {name for rule in RULES for name in rule.options} <= {f.name for f in fields(Options)}


# The table, against what the library does with each option


@pytest.fixture
def inputs(command, monkeypatch, request):
    monkeypatch.setattr("tagger.training.schedule.MIN_UPDATES_PER_ROUND", 1)
    os.mkdir("inputs")
    lines = TEXT.splitlines(keepends=True)
    files = {"sup": "".join(lines[:6]), "raw": "the bird sings\ndogs chase a bird\nnap\n"}
    files |= {"dev": "the/D nap/N ends/N\nbirds/N sing/V\n", "more": "dogs/V bark/V\n"}
    files |= {"vectors": "the 0.5\ndog 1.5\n", "other-vectors": "a 1\ncat 2\n"}
    for name, text in files.items():
        Path("inputs", name).write_text(text)
    command("inputs/dev --train inputs/sup --model inputs/old")
    if request.node.callspec.params.get("kind") == "encoder":
        write_tiny_encoder("inputs/tiny")


@pytest.mark.parametrize("kind", KINDS)
def test_each_option_reaches_training_or_is_named(kind, inputs, monkeypatch, caplog):
    """Nothing is trained here. The tests below show that what reaches training has an effect."""
    files, own, unused = KINDS[kind]
    monkeypatch.chdir("inputs")
    corpus, dev, handed_over = TaggedCorpus(*files.split()), TaggedCorpus("dev"), []

    def note(model, corpus, loss, plan, **_):
        lexicon = model.config.lexicon
        lexicon = None if lexicon is None else lexicon.tolist()
        start = model.smoothing, torch.initial_seed()
        handed_over.append((model.architecture, model.tags, lexicon, start, plan, str(loss)))

    def try_with(options):
        caplog.clear()
        model = Model.load("old") if kind == "resumed" else None
        train(corpus, TrainOptions(**own | options), dev=dev, model=model)
        return handed_over[-1]

    monkeypatch.setattr(Model, "train", note)
    usual, named = try_with({}), set()
    for name, value in VALUES.items():
        if own.get(name) == value or (kind, name) == ("encoder", "crf"):  # it is in force already
            continue
        try:
            found = try_with({name: value})
        except UsageError:
            continue
        if re.search(rf"ignoring (\w+, )*{name}\b", caplog.text):
            named.add(name)
        else:
            assert found != usual, f"{name} did nothing in silence"
    assert named == set(unused.split())


# Real runs


def contents(name):
    """A model file records some flags, which is no effect. Keep only what was learned."""
    if b"rebuild" not in (data := Path(name).read_bytes())[:64]:
        return data
    return read_payload(name)["parameters"]


@pytest.fixture
def outcome(inputs, command, monkeypatch):
    """Run a command in a fresh folder. Return its results, its evaluations and its log."""

    def run(line):
        shutil.rmtree("run", ignore_errors=True)
        shutil.copytree("inputs", "run")
        with monkeypatch.context() as patch:
            patch.chdir("run")
            status, out, err = command(f"dev {line} --json")
            written = {name: contents(name) for name in os.listdir() if name != "tiny"}
        report = status or json.loads(out) | {"seconds": 0}
        return (report, written, "A: transition" in err), re.findall("^pass .*", err, re.M), err

    return run


def is_ignored(flag, log):
    return re.search(f"ignoring (--\\S+, )*{re.sub('[-_]', '[-_]', flag.split()[0])}", log)


@pytest.mark.parametrize("kind", [*KINDS, "loaded"])
def test_what_is_said_to_be_ignored_changes_nothing(kind, outcome):
    line = "--checkpoint old" if kind == "loaded" else line_for(kind)
    names = list(VALUES) if kind == "loaded" else KINDS[kind][2].split()
    clashing = {"states", "seed"} if kind == "awesome-counts" else {"states"}  # with the others
    flags = [flag_for(name, VALUES[name]) for name in names if name not in clashing]
    usual, _, log = outcome(line)
    assert isinstance(usual[0], dict) and "warning" not in log
    found, _, log = outcome(f"{line} {' '.join(flags)}")
    assert found == usual and all(is_ignored(flag, log) for flag in flags), log


@pytest.mark.parametrize("kind", ["hmm", "crf"])
def test_every_other_flag_has_an_effect(kind, outcome):
    line, (_, own, unused) = line_for(kind), KINDS[kind]
    plain, watched = outcome(line), outcome(f"{line} --dev raw")
    used = {name: value for name, value in VALUES.items() if name not in unused.split()}
    flags = [flag_for(name, value) for name, value in used.items() if own.get(name) != value]
    for flag in [*flags, *OTHER_FLAGS]:
        name = flag.split()[0]
        smooth = name in ("--tolerance", "--max_steps")  # which need a loss that goes on falling
        usual, curve, _ = watched if smooth else plain
        found, other_curve, log = outcome(f"{line} {flag} {'--dev raw' if smooth else ''}")
        messages = " ".join(re.findall("^(?:warning|error): .*", log, re.MULTILINE))
        if is_ignored(flag, messages):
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
    assert not any("handout" in plan(flags) for flags in ("--crf", "--awesome"))


@pytest.mark.parametrize(
    ("flags", "figure"),
    [("", r"icdev error rate \d+\.\d\d%"), ("--dev icraw", r"icraw cross-entropy \S+ nats a word")],
)
def test_each_evaluation_says_what_it_measures_and_in_what_unit(flags, figure, command):
    log = command(f"icdev -t icsup icraw --iterations 1 {flags}").err
    loss = r"training loss \d\.\d+ nats a word \(plus \d\.\d+ for smoothing\)"
    assert re.search(f"^pass 1: {loss}; {figure}$", log, re.MULTILINE)
    assert "the training loss is -log p(words, any given tags)" in log


def test_the_logged_training_loss_is_the_cross_entropy(command):
    log = command("demodev -t demosup --awesome -m m -o out").err
    loss = float(re.findall(r"training loss (\S+) nats", log)[-1])
    expected = model_cross_entropy(Model.load("m"), TaggedCorpus("demosup"))
    assert loss == pytest.approx(expected, abs=1e-4)
