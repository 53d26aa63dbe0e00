"""What has been released, and so must go on working. Add to these lists; never take from them."""

import inspect
import json
import pickle
from pathlib import Path
from pkgutil import resolve_name

import pytest
import torch
from kinds import FIXTURES, trained, write_tiny_encoder
from treebanks import conllu, spanish

# Each flag's spellings, a value that it takes, and whatever else it needs.
FLAGS = """\
--train -t: icraw
--model -m: new.pkl
--checkpoint -c: old.pkl
--save_path: new.pkl
--output_file -o: out
--download:
--crf:
--rnn_dim -r: 2 --crf
--awesome -a:
--ablate: spelling --awesome
--ablate: self-training --awesome
--model-class: subclasses:PassingHMM
--states: 1
--order: 2
--unigram -u:
--lexicon -l: vectors
--problex -L:
--fine-tune: --problex
--tag-dim: 2
--method: sgd
--method: em
--method: viterbi-em
--method: mcem
--init: counts
--init: random
--optimizer: sgd
--optimizer: adam
--optimizer: natural
--lambda -λ: 1
--transition-lambda: 1
--emission-lambda: 1
--raw-weight: 0.5
--iterations: 2
--lr: 0.1
--reg: 0.1
--tolerance: 0.1
--train_batch_size --batch_size: 2
--eval_batch_size --eval_interval: 2
--max_iters --max_steps: 2
--loss: viterbi_error
--loss: cross_entropy
--dev: icdev
--decoder: viterbi
--decoder: posterior
--decoder: greedy
--decoder: greedy-rtl
--decoder: beam
--decoder: local
--decoder: sample
--decoder: baseline
--beam: 2
--nbest: 2
--json:
--keep-tags:
--strict-ud:
--lemmas: --train demotreebank.conllu
--dictionary: none
--dictionary: vectors
--gazetteer: demonames.tsv --awesome
--features: 2
--self-train: --awesome
--info:
--eval_file -e: report
--show-params:
--confidence:
--html: page.html
--errors: 2
--trace: t.tsv
--trace: t.csv
--format: course
--format: raw
--format: text
--column: upos
--column: xpos
--column: feats
--column: upos,feats
--column: 2
--word-column: 1
--separator: /
--scheme: none
--output-format: course
--output-format: columns
--output-format: conllu
--output-format: jsonl
--encoding: latin-1
--seed: 1
--device: cpu
--threads: 1
--verbose -v:
--quiet -q:
--version:
--help -h:"""
# Each layout that --format names, with the same tagged sentence in it.
LAYOUTS = {
    "vertical": "Ann/N\nsings/V\n",
    "columns": "Ann\tN\nsings\tV\n",
    "conllu": "1\tAnn\t_\tN" + "\t_" * 6 + "\n2\tsings\t_\tV" + "\t_" * 6 + "\n",
    "csv": "word,tag\nAnn,N\nsings,V\n",
    "jsonl": '{"tokens": ["Ann", "sings"], "tags": ["N", "V"]}\n',
    "trees": "(S (N Ann) (V sings))\n",
    "penn": "[ Ann/N ]\nsings/V\n",
}

CLASSES = "all known seen novel"
SCORES = "precision recall f1 support"
JSON_KEYS = {
    "": "file model conditional decoder sentences seconds scheme untagged_perplexity",
    "tokens": CLASSES,
    "tagged_tokens": CLASSES,
    "accuracy": CLASSES,
    "baseline": CLASSES,
    "perplexity": CLASSES,
    "log_prob": "gold predicted observed",
    "entities": SCORES,
    "entities types PER": SCORES,
    "errors 0": "gold predicted count words",
    "entity_errors": "missed spurious wrong_type wrong_boundary types",
}
# The keys that come with other flags, by the command that gives them.
MORE_JSON_KEYS = {
    "icdev -t icsup --confidence": {
        "calibration": "mean error bins surest temperature sentences",
        "calibration sentences least_sure 0": "line confidence",
        "calibration surest": "90 95 99",
        "calibration temperature": "known unknown",
        "calibration bins 0": "words confidence accuracy",
    },
    "icdev -t icraw --states 2": {
        "": "many_to_one v_measure",
        "classes 0": "class tokens words gold",
    },
    "icdev --score icdev icdev icraw --errors 1": {
        "scores 0": "file accuracy tokens tagged_tokens sentences scheme errors",
        "scores 1 comparison": "against measure difference interval p_value",
        "scores 2": "error",
    },
    "icdev --score icdev --align": {"scores 0": "coverage same_as same_as_gold warnings"},
    "-t demosup --folds 2 --suspects 1": {
        "folds": "measure scores mean deviation reports",
        "suspects 0": "file line word given predicted probability context sentence position",
    },
    "treebank -t treebank --column upos,feats": {"columns": "upos feats"},
    "treebank -t treebank --format text": {"splitting": "tokens words sentences tags"},
    "demotreebank.conllu -t demotreebank.conllu --lemmas -o out": {
        "lemmas": CLASSES,
        "conll18": "tokens sentences words upos xpos ufeats alltags lemmas",
    },
    f"icraw -m {FIXTURES}/v2-hmm-awesome-shortlist.pkl": {"candidates": "per_token gold_pruned"},
}
ATTRIBUTES = "tagset vocab architecture blueprint census scheme allowed smoothing history scorer"


def parameters(function):
    """Return the parameters as they are written, without annotations."""
    return [
        "keyword " * (p.kind is p.KEYWORD_ONLY) + str(p.replace(annotation=p.empty))
        for p in inspect.signature(function).parameters.values()
    ]


@pytest.mark.parametrize("line", (FIXTURES / "released-names.txt").read_text().splitlines())
def test_names_and_signatures(line):
    """New parameters must be optional, and must not displace a positional one."""
    name, called, listed = line.partition("(")
    found = resolve_name(name)
    if called:
        old, new = listed[:-1].split("; ") if listed[:-1] else [], parameters(found)
        positional = [p for p in old if not p.startswith(("*", "keyword "))]
        assert new[: len(positional)] == positional and set(old) <= set(new)
        assert all("=" in p or p.startswith("*") for p in new if p not in old)


@pytest.mark.parametrize("kind", ["hmm", "crf"])
def test_attributes(kind):
    assert set(ATTRIBUTES.split()) <= set(dir(trained(kind)))


@pytest.mark.parametrize("line", FLAGS.splitlines())
def test_flags(line, command, monkeypatch):
    monkeypatch.setattr("torch.set_num_threads", lambda _: None)  # it would outlast the test
    Path("vectors").write_text("1 0.5\n2 1.5\n")
    if "old.pkl" in line:
        trained("hmm").save("old.pkl")
    flags, rest = line.split(":", 1)
    for flag in flags.split():
        for spelling in {flag, flag.replace("_", "-"), flag[:2] + flag[2:].replace("-", "_")}:
            result = command(f"icdev --train icsup --iterations 1 {spelling}{rest}")
            assert result.status == 0, result.err


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_format(layout, report):
    Path("text").write_text(LAYOUTS[layout])
    figures = report(f"text --train text --format {layout}")
    assert (figures["tagged_tokens"]["all"], figures["accuracy"]["all"]) == (2, 100)


def test_teacher(report):
    report("icdev --train icsup --model teacher.pkl")
    assert report("icdev --train icraw --teacher teacher.pkl")["accuracy"]["all"] > 80


def test_encoder(report):
    write_tiny_encoder("tiny")
    assert report("icdev --train icsup --iterations 1 --encoder tiny")["model"].startswith(
        "CRF over tiny"
    )


def test_tokenizer(command):
    Path("treebank").write_text(conllu(*spanish(5)), encoding="utf-8")
    result = command("treebank --train treebank --tokenizer --format text")
    assert result.status == 0 and "by the learned tokenizer" in result.err


def test_calibrate(report):
    Path("held-out").write_text("3/H 1/C 7/C 2/H\n" * 300)
    figures = report("icdev --train icsup --calibrate held-out --confidence")
    assert figures["calibration"]["temperature"] != {"known": 1, "unknown": 1}


def test_plot(report):
    pytest.importorskip("matplotlib")
    report("icdev --train icsup --plot p.png")
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_gpu(report, refusal):
    if torch.cuda.is_available():
        assert report("icdev --train icsup --gpu")["accuracy"]["all"] > 80
    else:
        assert "no device cuda" in refusal("icdev --train icsup --gpu")


def check_keys(report, keys_by_path):
    for path, keys in keys_by_path.items():
        table = report
        for step in path.split():
            table = table[int(step) if step.isdigit() else step]
        assert set(keys.split()) <= set(table)


def test_json_keys(command):
    Path("train").write_text("Ann/B-PER sings/O\n")
    Path("dev").write_text("Ann/B-PER sings/I-PER\n")
    check_keys(json.loads(command("dev --train train --errors 1 --json").out), JSON_KEYS)


@pytest.mark.parametrize("line", MORE_JSON_KEYS, ids=lambda line: line.replace(str(FIXTURES), ""))
def test_json_keys_of_other_flags(line, command):
    Path("treebank").write_text(conllu(*spanish(5)), encoding="utf-8")
    check_keys(json.loads(command(f"{line} --json").out), MORE_JSON_KEYS[line])


@pytest.mark.parametrize("record", sorted(FIXTURES.glob("*.json")), ids=lambda path: path.stem)
def test_pickle_load_opens_every_released_model(record):
    if "encoder" in record.stem:
        pytest.importorskip("transformers")
    model = pickle.loads(record.with_suffix(".pkl").read_bytes())
    expected = json.loads(record.read_text())
    assert model.tag(expected["sentences"]) == expected["tags"]
