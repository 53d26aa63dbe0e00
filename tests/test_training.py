"""One function trains for Python as for the command, from files or from lists."""

import pickle
from collections import Counter
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
import torch
from kinds import TEXT, corpus_of, trained
from treebanks import chinese, conllu, spanish, with_tokenizer

from corpus import Sentence, TaggedCorpus
from eval import evaluate, write_tagging
from hmm import HiddenMarkovModel
from model import Model
from tagger.errors import TaggerError, UsageError
from tagger.features.dictionary import Dictionary
from tagger.lemmas.examples import Triple
from tagger.lemmas.lemmatiser import Lemmatiser
from tagger.options import REAL_NUMBERS, WHOLE_NUMBERS, TrainOptions
from tagger.parts import ModelParts
from tagger.settings import Plan
from tagger.workflows.teach import for_teacher, teach
from tagger.workflows.train import train
from tagger_base.untagged.induction import Unsorted, induce
from tagger_base.untagged.teaching import Lesson


@pytest.mark.parametrize(
    ("files", "flags", "options"),
    [
        ("demosup", "", {}),
        ("demosup demoraw", "--max_steps 300 --seed 3", {"max_steps": 300, "seed": 3}),
        ("demosup demoraw", "--method em --lambda 0.1", {"method": "em", "lambda_": 0.1}),
        ("demosup demoraw", "--awesome", {"awesome": True}),
        ("demosup", "--crf -r 0 --iterations 1", {"crf": True, "rnn_dim": 0, "iterations": 1}),
        ("demoraw", "--states 2 --loss cross_entropy", {"states": 2, "loss": "cross_entropy"}),
    ],
)
def test_python_and_the_command_give_the_same_file(files, flags, options, command):
    assert command(f"demodev --train {files} {flags} --save_path theirs -o out").status == 0
    corpus, dev = TaggedCorpus(*files.split()), TaggedCorpus("demodev")
    train(corpus, TrainOptions(**options), dev=dev, save_path="ours")
    assert Path("ours").read_bytes() == Path("theirs").read_bytes()


def test_train_leaves_the_callers_random_numbers_alone():
    state = torch.get_rng_state()
    train(corpus_of(TEXT), TrainOptions(crf=True, rnn_dim=0, iterations=1))
    assert torch.equal(state, torch.get_rng_state())


def test_train_goes_on_from_a_model_and_warns_in_pythons_spelling(caplog):
    model = trained("hmm")
    more = TaggedCorpus.from_sentences([[("wow", "U")]])
    assert train(more, TrainOptions(tag_dim=2, method="em"), model=model) is model
    assert model.tags == ["D", "N", "V", "U"] and "ignoring tag_dim: the saved model" in caplog.text


def test_train_refuses_before_any_work():
    for options in {"init": "zeros"}, {"loss": "f1"}, {"scheme": "XYZ"}, {"states": 2, "crf": True}:
        with pytest.raises(UsageError):
            TrainOptions(**options)
    with pytest.raises(UsageError, match="give a dev corpus"):
        train(corpus_of(TEXT), TrainOptions(loss="viterbi_error"))


@pytest.mark.parametrize("name", [*WHOLE_NUMBERS, *REAL_NUMBERS, "crf", "tokenizer"])
def test_a_value_that_the_command_refuses_is_refused(name):
    for value in -1, "1", float("nan"), float("inf"):
        with pytest.raises(UsageError, match=f"^{name} must be "):
            TrainOptions(**{name: value})


def test_numpys_numbers_make_a_file_that_opens():
    options = TrainOptions(
        lambda_=np.float64(0.5), order=np.int64(2), awesome=np.True_, ablate="spelling"
    )
    model = train(corpus_of(TEXT), options, save_path="m")
    assert Model.load("m").architecture == model.architecture
    model.train(corpus_of(TEXT), λ=np.float32(2), raw_weight=np.float64(0.5), save_path="m")
    assert Model.load("m").smoothing.emission == 2


@pytest.mark.parametrize("name", ["corpus", "options", "dev", "model", "teacher", "held_out"])
def test_a_name_in_place_of_an_object_is_refused(name):
    with pytest.raises(TypeError, match=f"^{name} must be a "):
        train(**{"corpus": corpus_of(TEXT), name: "text"})


def test_an_overridden_optimise_is_called_for_hundreds_of_tags_too():
    class Noting(HiddenMarkovModel):
        def optimise(self, data, plan, monitor):
            self.sentences = len(data)

    corpus = corpus_of(TEXT)
    model = Noting(corpus.tagset, corpus.vocab, awesome=True, shortlist=True)
    model.train(corpus, self_training=False)
    assert model.sentences == len(corpus)


def test_the_courses_train_goes_on_from_the_random_start():
    corpus = TaggedCorpus("icsup")
    model = HiddenMarkovModel(corpus.tagset, corpus.vocab)
    before = model.A.clone()
    model.train(corpus, iterations=0)
    torch.testing.assert_close(model.A, before)


@pytest.mark.parametrize("method", ["sgd", "em"])
@pytest.mark.parametrize(
    ("choices", "passes"), [({}, 3), ({"iterations": 4}, 4), ({"max_steps": 10}, 2)]
)
def test_a_plan_is_followed_with_any_choices_on_top(method, choices, passes):
    corpus = TaggedCorpus("icsup", "icraw")
    model = HiddenMarkovModel(corpus.tagset, corpus.vocab)
    model.train(corpus, plan=Plan(method, iterations=3), **choices)
    assert [evaluation.passes for evaluation in model.history] == list(range(passes + 1))


# A corpus from memory


def test_lists_make_the_corpus_that_a_file_does():
    read = corpus_of(TEXT)
    pairs = [list(sentence)[1:-1] for sentence in read]
    mixed = [[word if tag is None else [word, tag] for word, tag in one] for one in pairs]
    for sentences in pairs, mixed, iter(read), [[], *pairs]:
        made = TaggedCorpus.from_sentences(sentences)
        assert (made.tagset, made.vocab, list(made)) == (read.tagset, read.vocab, list(read))
    of_lists, of_file = train(made), train(read)
    of_lists.parts.runs = of_file.parts.runs  # which name the files
    assert pickle.dumps(of_lists) == pickle.dumps(of_file)


def test_a_corpus_from_memory_is_scored_and_written():
    model = trained("hmm-awesome")
    gold = TaggedCorpus.from_sentences(
        [[("the", "D"), ("sea dog", "N"), "naps"], [], ["cafe\u0301"]]
    )
    assert next(gold.get_tokens()) == ("the", "D") and "caf\u00e9" in gold.vocab
    assert evaluate(model, gold).report()["tagged_tokens"]["all"] == 2
    write_tagging(model, gold, "out")
    assert Path("out").read_text("utf-8").startswith("the/D sea\u00a0dog/N naps/V\n\ncaf\u00e9/")


def test_a_given_vocabulary_and_a_threshold_apply():
    first = TaggedCorpus.from_sentences([["a", "a", "b"]], vocab_threshold=2, add_oov=False)
    second = TaggedCorpus.from_sentences([Sentence.padded([("c", "X")])], vocab=first.vocab)
    assert list(first.vocab)[:2] == ["a", "_EOS_WORD_"] and second.vocab is first.vocab


@pytest.mark.parametrize(
    "sentence",
    [
        "a b",
        [""],
        [("a", "")],
        [("a", 1)],
        [("a", "X", "Y")],
        [3],
        [None],
        ["_OOV_"],
        {"a": "X"},
        None,
    ],
)
def test_what_is_no_sentence_is_refused_by_its_number(sentence):
    with pytest.raises(TaggerError, match="<sentences>, line 2: "):
        TaggedCorpus.from_sentences([["fine"], sentence])


def test_one_sentence_is_not_taken_for_a_corpus():
    with pytest.raises(TaggerError, match="looks like a word and its tag"):
        TaggedCorpus.from_sentences([("Papa", "N"), ("ate", "V")])
    assert len(TaggedCorpus.from_sentences([("Papa", "ate"), ("Mama", "ate", "too")])) == 2


# Parts


def test_every_part_saves_and_loads_itself():
    model = with_tokenizer(spanish(3))
    model.train(corpus_of("Ann/B-PER Lee/I-PER sings/O\n"), iterations=0)
    model.set_scheme("BIO")
    model.parts.entities.moves[0, 1] += 1
    model.temperature, model.parts.induced = (1.5, 2), True
    model.parts.text_counts = trained("hmm-awesome").parts.text_counts
    model.parts.dictionary = Dictionary.of([("Ann", ["B-PER", "O"])])
    model.parts.lemmatiser = Lemmatiser.learned(Counter([Triple("sings", "O", "sing")]))
    blank = ModelParts()
    assert all(getattr(model.parts, f.name) != getattr(blank, f.name) for f in fields(ModelParts))
    loaded = pickle.loads(pickle.dumps(model)).parts
    assert loaded.packed() == model.parts.packed()
    loaded.tokenizer, loaded.text_counts = model.parts.tokenizer, model.parts.text_counts
    loaded.lemmatiser = model.parts.lemmatiser
    assert loaded == model.parts


def test_a_teachers_tokenizer_only_fills_a_gap(monkeypatch):
    monkeypatch.setattr("tagger.text.learning.MOST_PASSES", 2)
    teacher = with_tokenizer(chinese(3))
    raw = TaggedCorpus.from_sentences([["Ana", "vino"]])
    assert train(raw, teacher=teacher).parts.tokenizer is teacher.parts.tokenizer

    Path("own").write_text(conllu(*spanish(3)), encoding="utf-8")
    taught = teach(for_teacher(raw, teacher), teacher)
    student = HiddenMarkovModel(taught.tagset, taught.vocab)
    student.learn_tokenizer(TaggedCorpus("own"))
    own = student.parts.tokenizer.packed()
    student.train(taught, iterations=1, save_path="student")
    assert Model.load("student").parts.tokenizer.packed() == own != teacher.parts.tokenizer.packed()


def test_a_named_scheme_stands_against_a_teachers():
    teacher = train(corpus_of("Ann/B-PER Lee/I-PER sings/O\n"), TrainOptions(scheme="BIO"))
    raw = TaggedCorpus.from_sentences([["Ann", "sings"]])
    assert train(raw, teacher=teacher).scheme == "BIO"
    assert train(raw, TrainOptions(scheme="none"), teacher=teacher).scheme is None


def test_the_earlier_names_for_classes_and_teaching():
    torch.manual_seed(0)
    diary = Unsorted(TaggedCorpus.from_sentences([["a", "a", "b", "b"]] * 3), states=2)
    teacher = HiddenMarkovModel(diary.tagset, diary.vocab)
    induce(teacher, diary)
    teacher.train(diary)
    taught = Lesson(TaggedCorpus.from_sentences([["a", "b"]]), teacher).taught()
    student = HiddenMarkovModel(taught.tagset, taught.vocab)
    student.start(taught)
    assert student.induced and student.tag([["a", "b"]]) == teacher.tag([["a", "b"]])
