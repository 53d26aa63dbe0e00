"""The spaCy component, found as a user's pipeline finds it: by the package's entry point."""

from pathlib import Path

import pytest

from tagger import Tagger

spacy = pytest.importorskip("spacy")
TEXT = "Dogs barked.\n\nWe didn't  sleep (much)."


def pipeline(model):
    nlp = spacy.blank("en")
    nlp.add_pipe("hmm_crf_tagger", config={"model": model})
    return nlp


@pytest.fixture(scope="module")
def english():
    return pipeline("english")


@pytest.fixture
def names():
    words = [["Ann", "Lee", "saw", "Paris"], ["Paris", "saw", "Ann", "Lee"]]
    tags = [["B-PER", "I-PER", "O", "B-LOC"], ["B-LOC", "O", "B-PER", "I-PER"]]
    Tagger().fit(words, tags).save("names.pkl")
    return "names.pkl"


def test_it_sets_tags_morphology_and_lemmas(english):
    doc = english(TEXT)
    dogs = doc[0]
    assert (dogs.pos_, dogs.tag_, dogs.lemma_) == ("NOUN", "NNS", "dog")
    assert dogs.morph.to_dict() == {"Number": "Plur"} and not doc[2].morph
    assert all(bool(token.pos_) != token.is_space for token in doc)


def test_a_batch_is_tagged_as_its_texts_are_one_by_one(english):
    texts = [TEXT, "", " ", "It ran"]
    tags = [[token.tag_ for token in doc] for doc in english.pipe(texts, batch_size=3)]
    assert tags == [[token.tag_ for token in english(text)] for text in texts]


def test_entities_leave_an_earlier_components_alone(names):
    nlp = pipeline(names)
    found = [(e.text, e.label_) for e in nlp("Ann Lee saw Paris").ents]
    assert found == [("Ann Lee", "PER"), ("Paris", "LOC")]
    nlp.add_pipe("entity_ruler", first=True).add_patterns([{"label": "X", "pattern": "Lee"}])
    assert [e.label_ for e in nlp("Ann Lee saw Paris").ents] == ["X", "LOC"]


def test_a_saved_pipeline_has_its_own_copy_of_the_model(names):
    pipeline(names).to_disk("saved")
    Path(names).unlink()
    assert [e.text for e in spacy.load("saved")("Paris saw Ann Lee").ents] == ["Paris", "Ann Lee"]
