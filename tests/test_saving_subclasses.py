"""A subclass is saved and opened as itself, and no file makes the tagger run code unasked."""

import copy
import json
import os
import pickle
import re
import subprocess
import sys
import zipfile
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
import torch
from kinds import FIXTURES, ROOT, SENTENCES, TEXT, corpus_of, trained
from subclasses import AllNouns, LengthCRF, LengthHMM, PassingHMM
from test_model_files import Calls
from torch import nn

import tag
from crf import BasicScorer, ConditionalRandomField
from hmm import HiddenMarkovModel
from integerize import Integerizer
from model import Model, rebuild
from tagger.errors import TaggerError
from tagger.storage.model_file import read_payload, with_checksum

MINE = """\
from pathlib import Path
from hmm import HiddenMarkovModel

Path("was-run").touch()

class Mine(HiddenMarkovModel):
    def emission_bonus(self, words, counts):
        return counts.new_tensor([0, 0, 100]).expand_as(counts)
"""


class Holder(HiddenMarkovModel):
    @cached_property
    def splitting(self):
        return lambda word: word.split()


class Pair(NamedTuple):
    word: str
    count: int


@dataclass
class Settings:
    strength: float


class Twice(nn.Module):
    def __init__(self):
        super().__init__()
        self.first, self.second = nn.Linear(2, 2), nn.Linear(2, 2)
        self.second.weight = self.first.weight

    def forward(self, x):
        return self.second(self.first(x))


@pytest.fixture
def corpus():
    return corpus_of(TEXT)


@pytest.fixture
def holder(corpus):
    return Holder(corpus.tagset, corpus.vocab)


@pytest.fixture
def mine(monkeypatch, corpus):
    """Write mine.py, and forget it afterwards."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("mine.py").write_text(MINE)
    yield
    sys.modules.pop("mine", None)


def reopened(model):
    model.save("m.pkl")
    return type(model).load("m.pkl")


@pytest.mark.parametrize(
    "value",
    [
        None, 10**400, -float("inf"), b"\xff", "é\ud800", [1, (2, [3.0])], {("a", 1): {"N", "V"}},
        frozenset("ab"), Counter("aab"), defaultdict(Counter, a=Counter("b")), {"type": "same"},
        Integerizer("ba"), re.compile("ing$", re.I), Path("a/b"), Pair("a", 1), Settings(0.5),
        np.arange(3, dtype=np.uint8), torch.eye(2).to_sparse(), torch.tensor([True]),
        torch.Size([2]),
        nn.Parameter(torch.ones(()), requires_grad=False), nn.Parameter(torch.ones(0, 2)),
    ],
    ids=lambda value: type(value).__name__,
)  # fmt: skip
def test_plain_data_comes_back_as_it_was(value, holder):
    holder.kept = value
    back = reopened(holder).kept
    assert type(back) is type(value)
    assert back == value if isinstance(value, dict | frozenset) else repr(back) == repr(value)
    assert getattr(back, "default_factory", None) is getattr(value, "default_factory", None)


@pytest.mark.parametrize(
    "make",
    [
        Twice,
        lambda: nn.LSTM(2, 2, bidirectional=True),
        lambda: nn.TransformerEncoderLayer(2, 1, 4),
        lambda: nn.Sequential(nn.Linear(2, 3), nn.BatchNorm1d(3), nn.Dropout(), nn.Tanh()),
    ],
)
def test_modules_come_back_working_with_their_ties(make, holder):
    holder.net, x = make(), torch.randn(4, 2)
    holder.alias = next(holder.net.parameters())
    back = reopened(holder)
    torch.testing.assert_close(back.net(x), holder.net(x))
    assert back.alias is next(back.net.parameters())
    assert len(list(back.parameters())) == len(list(holder.parameters()))


def in_itself():
    loop = []
    loop.append(loop)
    return loop


@pytest.mark.parametrize(
    ("make", "what"),
    [
        (lambda: [lambda: 0], "an object of type function"),
        (lambda: corpus_of(TEXT), "an object of type TaggedCorpus"),
        (lambda: defaultdict(lambda: 0), "a defaultdict of something other"),
        (lambda: torch.ones(1, dtype=torch.bfloat16), "a tensor of torch.bfloat16"),
        (lambda: np.array(["a"]), "an array of <U1"),
        (lambda: type("Inner", (nn.Module,), {})(), "an object of type Inner, whose class"),
        (in_itself, "something that holds itself"),
    ],
)
def test_what_cannot_be_saved_is_refused_by_name_before_training(make, what, holder, corpus):
    holder.save("m.pkl")
    old, holder.odd = Path("m.pkl").read_bytes(), make()
    for saving in holder.save, lambda path: holder.train(corpus, pytest.fail, save_path=path):
        with pytest.raises(
            TaggerError, match=f"cannot save self.odd of Holder, which holds {what}"
        ):
            saving("m.pkl")
    assert Path("m.pkl").read_bytes() == old


def test_a_cached_property_is_worked_out_again_and_a_copy_keeps_anything(holder):
    assert holder.splitting("a b") == reopened(holder).splitting("a b") == ["a", "b"]
    holder.odd, holder.listed, holder.derived = len, [1], holder.log_prob([("the", "D")])
    twin = copy.deepcopy(holder)
    assert twin.odd is len and twin.listed == [1] and twin.listed is not holder.listed


def test_what_training_puts_into_the_class_is_saved_too(corpus):
    class Shared(HiddenMarkovModel):
        seen, tests = Counter(), [str.isupper]

    model = Shared(corpus.tagset, corpus.vocab)
    model.seen["the"] += 1
    model.save("m.pkl")
    assert type(copy.copy(model)) is Shared
    Shared.seen.clear()  # as it would be in another run
    assert Shared.load("m.pkl").seen == {"the": 1}


def test_a_class_that_cannot_be_built_leaves_a_plain_file_plain(caplog):
    class Needy(HiddenMarkovModel):
        def __init__(self, corpus):
            super().__init__(corpus.tagset, corpus.vocab)

    trained("hmm").save("m.pkl")
    assert type(Needy.load("m.pkl")) is HiddenMarkovModel
    assert "will not use your class" in caplog.text


def test_our_own_classes_keep_attributes_too_and_warn_of_the_rest(caplog):
    model = trained("crf")
    model.extra, model.note = nn.Linear(1, 1), print
    back = reopened(model)
    assert back.extra.weight == model.extra.weight and not hasattr(back, "note")
    assert "will lack its attribute note" in caplog.text


def test_an_attribute_that_is_left_out_does_not_spoil_the_ties_of_the_others():
    model, shared = trained("hmm"), torch.arange(2)
    model.note, model.kept = [(1, 2), shared, print], [torch.zeros(1), shared, shared]
    _, first, second = reopened(model).kept
    assert first is second and first.equal(shared)


def test_a_parameter_put_into_the_scorer_is_refused_unless_it_is_built_there(corpus):
    class Wider(ConditionalRandomField):
        def _make_scorer(self, config):
            scorer = BasicScorer(config)
            scorer.extra = nn.Parameter(torch.randn(2))
            return scorer

    model = Wider(corpus.tagset, corpus.vocab, rnn_dim=0)
    assert reopened(model).scorer.extra.equal(model.scorer.extra)
    del Wider._make_scorer
    with pytest.raises(TaggerError, match=r"not have the same parameters \(extra\)"):
        Wider.load("m.pkl")
    model.scorer.more = nn.Parameter(torch.ones(1))
    for use in lambda: model.save("m.pkl"), lambda: model.train(corpus):
        with pytest.raises(TaggerError, match=r"changed in self.scorer \(more\)"):
            use()


# Which class a file opens as


@pytest.mark.parametrize("name", ["mine:Mine", "mine.py:Mine"])
def test_only_the_flag_runs_the_class(name, mine, report, refusal):
    figures = report(f"text --train text -m m.pkl --model-class {name}")
    assert (
        figures["model"] == "Mine (HMM of order 1)" and "/N" not in Path("text.output").read_text()
    )
    del sys.modules["mine"]
    os.remove("was-run")
    for line in "text -m m.pkl", "-m m.pkl --info", "text -t text --teacher m.pkl":
        message = refusal(line)
        assert "if you trust mine.py, add --model-class mine:Mine, which runs that file" in message
    for opener in Model, HiddenMarkovModel:
        with pytest.raises(TaggerError, match="use Mine.load"):
            opener.load("m.pkl")
    assert not Path("was-run").exists()
    assert report(f"text -m m.pkl --model-class {name}") == figures
    assert report(f"-m m.pkl --info --model-class {name}")["flags"][:2] == [
        "--model_class",
        "mine:Mine",
    ]
    assert type(pickle.loads(Path("m.pkl").read_bytes())).__name__ == "Mine"


def test_the_list_in_tag_py_serves_the_autograders_commands(mine, report, command, monkeypatch):
    monkeypatch.setattr(tag, "OWN_MODELS", ["mine:Mine"])
    figures = report("text --train text --awesome -m m.pkl")
    assert figures["model"] == "Mine (HMM of order 1)" and report("text -m m.pkl") == figures
    again = command("text --train text --awesome -m m.pkl")
    assert again.status == 0 and "ignoring" not in again.err and "Mine" in again.out
    assert report("text --train text")["model"] == "HMM of order 1"
    assert report("text -t text --crf --awesome --iterations 1")["model"].startswith("awesome CRF")


@pytest.mark.parametrize(
    ("flag", "status", "message"),
    [
        ("mine", 2, "named as in myhmm:DictHMM"),
        ("yours:Mine", 1, "there is no module yours"),
        ("sub/yours.py:Mine", 1, "there is no file"),
        ("sub/mine:Mine", 2, "for a file, write sub/mine.py"),
        ("mine:Yours", 1, "defines no class Yours"),
        ("mine:Path", 2, "not a subclass of"),
        ("mine:Mine --crf", 2, "Mine is an HMM"),
        ("json.py:Mine", 1, "hidden by another module"),
        ("subclasses:AllNouns --order 2", 2, "cannot build the class AllNouns"),
    ],
)
def test_a_wrong_flag_gets_one_line(flag, status, message, mine, refusal):
    Path("json.py").touch()
    assert message in refusal(f"text --train text --model-class {flag}", status)


def test_a_plainer_model_opens_as_a_subclass_and_another_subclass_does_not(caplog):
    plain = trained("hmm-order2")
    plain.save("plain.pkl")
    opened = PassingHMM.load("plain.pkl")
    assert type(opened) is PassingHMM and opened.tag(SENTENCES) == plain.tag(SENTENCES)
    assert LengthHMM.load("plain.pkl").scale == 0.5
    assert "no values for scale, lengths, which start untrained" in caplog.text
    with pytest.raises(TaggerError, match=r"another kind \(HMM\)"):
        LengthCRF.load("plain.pkl")
    opened.save("passing.pkl")
    with pytest.raises(TaggerError, match="needs the class PassingHMM, and not AllNouns"):
        AllNouns.load("passing.pkl")


def test_a_class_from_a_script_opens_once_it_is_in_a_file(mine, report, refusal):
    helper = "\nimport torch\nclass Part(torch.nn.Module): pass\n"
    Path("mine.py").write_text(MINE + helper)
    making = "from corpus import TaggedCorpus as T; c = T('text'); m = Mine(c.tagset, c.vocab)"
    script = f"{MINE}{helper}{making}; m.part = Part(); m.save('m.pkl')"
    env = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, text=True)
    assert "put the class in a file of its own" in done.stderr
    assert "--model-class FILE.py:Mine" in refusal("text -m m.pkl")
    assert report("text -m m.pkl --model-class mine:Mine")["model"].startswith("Mine")


@pytest.mark.parametrize(
    "name",
    [["subprocess", "Popen"], ["hmm", "partial"], ["torch.fx", "GraphModule"], ["mine", "Mine"]],
)
@pytest.mark.parametrize("opener", [Model, PassingHMM])
def test_a_files_attributes_can_name_no_other_class(opener, name, mine):
    trained("hmm").save("m.pkl")
    odd = {"type": "object", "class": name, "state": {"type": "dict", "items": []}}
    payload = with_checksum(read_payload("m.pkl") | {"attributes": {"odd": odd}})
    Path("m.pkl").write_bytes(pickle.dumps(Calls(rebuild, payload), 4))
    with pytest.raises(TaggerError, match="needs a class"):
        opener.load("m.pkl")
    assert not Path("was-run").exists()


def test_a_file_cannot_replace_a_part_of_our_class(caplog):
    model = trained("hmm")
    model.confidence = 0.9
    assert callable(reopened(model).confidence) and "hides one of ours" in caplog.text
    payload = with_checksum(read_payload("m.pkl") | {"attributes": {"conditional": True}})
    Path("m.pkl").write_bytes(pickle.dumps(Calls(rebuild, payload), 4))
    with pytest.raises(TaggerError, match="damaged"):
        Model.load("m.pkl")


def test_a_released_subclass_opens():
    model = LengthCRF.load(FIXTURES / "subclasses" / "v3-subclass.pkl")
    expected = json.loads((FIXTURES / "subclasses" / "v3-subclass.json").read_text())
    assert model.tag(expected["sentences"]) == expected["tags"]
    batch = model.integerize(expected["sentences"], expected["tags"])
    log_probs = model.log_probs(model.lattice(batch), batch.tags).tolist()
    assert log_probs == pytest.approx(expected["log_probs"], abs=1e-4)


# torch.save


@pytest.mark.parametrize("protocol", [2, pickle.HIGHEST_PROTOCOL])
@pytest.mark.parametrize("kind", ["hmm", "crf-awesome", "hmm-own-bonus"])
def test_the_command_opens_and_trains_what_torch_saved(kind, protocol, report):
    model = trained(kind)
    model.nothing = b""
    model.save("ours.pkl")
    torch.save(model, "m.pkl", pickle_protocol=protocol)
    flag = "--model-class subclasses:LengthHMM" if kind == "hmm-own-bonus" else ""
    assert report(f"text -m m.pkl {flag}") == report(f"text -m ours.pkl {flag}")
    assert type(torch.load("m.pkl", weights_only=False)) is type(model)
    report(f"text -m m.pkl --train text --iterations 1 {flag}")
    assert zipfile.is_zipfile("m.pkl.bak")


def test_what_torch_saved_runs_no_code_and_its_damage_is_noticed(refusal):
    for other in (
        Calls(os.mkdir, "was-run"),
        Calls(rebuild, {"version": Calls(os.mkdir, "was-run")}),
    ):
        torch.save(other, "m.pkl")
        assert "not a model saved by this tagger" in refusal("icdev -m m.pkl")
    torch.save(trained("hmm"), "m.pkl")
    whole = Path("m.pkl").read_bytes()
    for damaged in whole[:-200], whole.replace(b"barks", b"parks"):
        Path("m.pkl").write_bytes(damaged)
        assert "truncated or damaged" in refusal("icdev -m m.pkl")
    assert not Path("was-run").exists()


def test_a_pickle_cannot_reserve_memory_by_a_number(refusal):
    Path("m.pkl").write_bytes(b"\x80\x02cmodel\nrebuild\nr\xff\xff\xff\x7f.")
    assert "not a model saved by this tagger" in refusal("icdev -m m.pkl")
