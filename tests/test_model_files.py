import errno
import itertools
import json
import os
import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from kinds import ENTITIES, FIXTURES, corpus_of, trained

from model import Model, rebuild
from tagger.errors import TaggerError
from tagger.options import TrainOptions
from tagger.storage import model_file
from tagger.storage.saving import payload_of
from tagger.workflows.lemmas import lemmatise
from tagger.workflows.train import train

RECORDS = sorted(FIXTURES.glob("*.json"))


class Calls:
    """Pickles as a call to a function."""

    def __init__(self, function, *arguments):
        self.call = function, arguments

    def __reduce__(self):
        return self.call


@pytest.fixture
def whole():
    return (FIXTURES / "v1-hmm-awesome.pkl").read_bytes()


@pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.stem)
def test_every_released_model_still_gives_its_tags_and_probabilities(record):
    if "encoder" in record.stem:
        pytest.importorskip("transformers")
    model, expected = Model.load(record.with_suffix(".pkl")), json.loads(record.read_text())
    assert model.tag(expected["sentences"]) == expected["tags"]
    batch = model.integerize(expected["sentences"], expected["tags"])
    log_probs = model.log_probs(model.lattice(batch), batch.tags).tolist()
    assert log_probs == pytest.approx(expected["log_probs"], abs=1e-4)
    if "lemmas" in expected:
        assert lemmatise(model, expected["sentences"]) == expected["lemmas"]


@pytest.mark.parametrize(("version", "scheme"), [(1, "BIOES"), (2, "BILOU")])
def test_a_released_model_keeps_its_scheme_and_its_column(version, scheme, report):
    Path("blank").write_text(re.sub("[BLU]-[AB]|O", "_", ENTITIES))
    assert report(f"blank -m {FIXTURES}/v{version}-hmm-entities.pkl")["scheme"] == scheme
    assert Path("blank.output").read_text() == ENTITIES


def test_a_released_model_keeps_its_joint_columns(report):
    Path("text").write_text("1\tnew" + "\t_" * 8 + "\n")
    assert report(f"text -m {FIXTURES}/v2-hmm-joint.pkl")["columns"].keys() == {"upos", "feats"}
    assert re.match(r"1\tnew\t_\t[A-Z]+\t_\tCase=", Path("text.output").read_text())


@pytest.mark.parametrize("kind", ["hmm-self-trained", "crf-self-trained", "hmm-states"])
def test_a_released_model_remembers_which_tags_were_a_machines(kind, report):
    Path("text").write_text("the/D bird/N\n")
    figures = report(f"text -m {FIXTURES}/v2-{kind}.pkl")
    assert figures["tokens"]["seen"] == 1 + (induced := kind == "hmm-states")
    assert ("many_to_one" in figures) == induced


def test_the_current_format_has_fixtures():
    assert any(path.stem.startswith(f"v{model_file.FORMAT_VERSION}-") for path in RECORDS)


@pytest.mark.parametrize("nested", [False, True])
def test_another_pickle_is_neither_run_nor_overwritten(nested, refusal):
    other = Calls(os.mkdir, "was-run")
    data = pickle.dumps(Calls(rebuild, {"version": other}) if nested else other, 4)
    Path("m.pkl").write_bytes(data)
    assert "not a model saved by this tagger" in refusal("icdev --train icsup --model m.pkl")
    assert os.listdir() == ["m.pkl"] and Path("m.pkl").read_bytes() == data


def test_truncated_and_newer_files_are_named_as_such(whole, refusal):
    Path("m.pkl").write_bytes(whole[:-100])
    assert "truncated or damaged" in refusal("icdev --train icsup --model m.pkl")
    Path("m.pkl").write_bytes(pickle.dumps(Calls(rebuild, {"version": 99}), 4))
    assert "newer version" in refusal("icdev --model m.pkl")


def test_a_model_given_as_a_corpus_is_named_as_such(whole, refusal):
    Path("m.pkl").write_bytes(whole)
    assert "is a saved model" in refusal("icdev --train m.pkl")


@given(data=st.data())
def test_any_bytes_give_a_working_model_or_our_own_error(whole, data):
    start = data.draw(st.integers(0, len(whole)))
    end = start + data.draw(st.sampled_from([0, 1, 2, 50, len(whole)]))
    Path("m.pkl").write_bytes(whole[:start] + data.draw(st.binary(max_size=3)) + whole[end:])
    with suppress(TaggerError):
        assert len(Model.load("m.pkl").tag([["the", "yak"]])[0]) == 2


def test_a_full_disk_leaves_the_old_file_whole(whole, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    model = trained("hmm")
    Path("m.pkl").write_bytes(whole)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(TaggerError, match="No space left"):
        model.save("m.pkl")
    assert Path("m.pkl").read_bytes() == whole and sorted(os.listdir()) == ["m.pkl", "text"]


def test_two_writers_always_leave_one_whole_model():
    models = trained("hmm"), trained("crf-awesome")
    wholes = {pickle.dumps(model, model_file.PROTOCOL) for model in models}

    def save_and_read(model):
        model.save("m.pkl")
        return Path("m.pkl").read_bytes()

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(save_and_read, models * 20)) <= wholes


def test_every_flipped_bit_is_refused_or_harmless():
    """This model has every part but a tokenizer and a lexicon, under the same checksum."""
    corpus = corpus_of("Al/B-X is/O\n")
    model = train(corpus, TrainOptions(awesome=True, order=1, ablate=["spelling"]))
    model.temperature = 1.5, 2
    whole = pickle.dumps(model, model_file.PROTOCOL)
    refused = 0
    with open("m.pkl", "wb", buffering=0) as file:
        for place, bit in itertools.product(range(len(whole)), range(8)):
            file.seek(0)
            file.write(whole[:place] + bytes([whole[place] ^ 1 << bit]) + whole[place + 1 :])
            try:
                loaded = Model.load("m.pkl")
            except TaggerError:
                refused += 1
            else:
                assert payload_of(loaded) == payload_of(model), (place, bit)
    assert refused > 7 * len(whole)


def test_plain_pickle_checks_the_checksum_too():
    whole = (FIXTURES / "v3-hmm.pkl").read_bytes()
    with pytest.raises(ValueError, match="fails its checksum"):
        pickle.loads(whole.replace(b"barks", b"parks"))
