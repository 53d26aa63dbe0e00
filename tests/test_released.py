"""What has been released, and so must go on working. Add to these lists; never take from them."""

import inspect
import json
import pickle
from pathlib import Path
from pkgutil import resolve_name

import pytest
from kinds import FIXTURES, trained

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
--teacher: ice.pkl
--states: 1
--encoder: some/name --checkpoint old.pkl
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
--lambda: 1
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
# These need what the machine or the file may lack, so they may fail, but not as a wrong command.
DEMANDING = ["--gpu", "--plot p.png", "--format vertical", "--format columns", "--format conllu"]
DEMANDING += ["--tokenizer"]
DEMANDING += [f"--format {name}" for name in ("csv", "jsonl", "trees", "penn")]

CLASSES = "all known seen novel"
SCORES = "precision recall f1 support"
JSON_KEYS = {
    "": "file model conditional decoder sentences seconds scheme",
    "tokens": CLASSES,
    "tagged_tokens": CLASSES,
    "accuracy": CLASSES,
    "baseline": CLASSES,
    "perplexity": CLASSES,
    "log_prob": "gold predicted observed",
    "entities": SCORES,
    "entities types PER": SCORES,
    "errors 0": "gold predicted count words",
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
    trained("hmm").save("old.pkl")
    if "--teacher" in line:
        command("icdev --train icsup --model ice.pkl")
    flags, rest = line.split(":")
    for flag in flags.split():
        for spelling in {flag, flag.replace("_", "-"), flag[:2] + flag[2:].replace("-", "_")}:
            result = command(f"icdev --train icsup --iterations 1 {spelling}{rest}")
            assert result.status == 0, result.err


@pytest.mark.parametrize("flag", DEMANDING)
def test_demanding_flags(flag, command):
    assert command(f"icdev --train icsup {flag}").status != 2


def test_json_keys(command):
    Path("train").write_text("Ann/B-PER sings/O\n")
    Path("dev").write_text("Ann/B-PER sings/I-PER\n")
    report = json.loads(command("dev --train train --errors 1 --json").out)
    for path, keys in JSON_KEYS.items():
        table = report
        for step in path.split():
            table = table[int(step) if step.isdigit() else step]
        assert set(keys.split()) <= set(table)


@pytest.mark.parametrize("record", sorted(FIXTURES.glob("*.json")), ids=lambda path: path.stem)
def test_pickle_load_opens_every_released_model(record):
    if "encoder" in record.stem:
        pytest.importorskip("transformers")
    model = pickle.loads(record.with_suffix(".pkl").read_bytes())
    expected = json.loads(record.read_text())
    assert model.tag(expected["sentences"]) == expected["tags"]
