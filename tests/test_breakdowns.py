"""Errors by feature and by entity, and the scores of a single path."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracle import enumerate_paths, lattices, log_total

from tagger.decoding.path_scores import steps_of, tagging_probabilities
from tagger.reports.entity_errors import entity_errors
from tagger.reports.significance import compare, compare_all
from tagger.schemes import spans

BIO = st.sampled_from(["O", "B-A", "I-A", "B-B", "I-B"])


@given(st.lists(st.tuples(BIO, BIO), min_size=1, max_size=10))
def test_each_entity_that_is_wrong_has_its_fault(pairs):
    gold, found = (list(spans(tags)) for tags in zip(*pairs))

    def overlapping(entity, others):
        return [one for one in others if one.start < entity.end and entity.start < one.end]

    expected = [("spurious", entity) for entity in found if not overlapping(entity, gold)]
    for entity in gold:
        near = overlapping(entity, found)
        if not near:
            expected.append(("missed", entity))
        elif [one[1:] for one in near] != [entity[1:]]:
            expected.append(("wrong_boundary", entity))
        elif near != [entity]:
            expected.append(("wrong_type", entity))
    assert sorted(entity_errors(gold, found)) == sorted(expected)


def test_entity_errors_in_the_report(command, report):
    Path("gold").write_text("Ann/B-PER Lee/I-PER met/O Bo/B-PER in/O Rome/B-LOC today/O\n" * 2)
    Path("out").write_text("Ann/B-PER Lee/O met/O Bo/O in/O Rome/B-ORG today/B-LOC\n" * 2)
    errors = report("gold --score out")["scores"][0]["entity_errors"]
    assert [errors[f] for f in ("missed", "spurious", "wrong_type", "wrong_boundary")] == [2] * 4
    assert errors["types"]["PER"]["examples"]["wrong_boundary"] == ["Ann Lee"]
    assert errors["types"]["LOC"]["examples"]["spurious"] == ["today"]
    for line in "gold --score out", "gold --train out":
        lines = [" ".join(one.split()) for one in command(f"{line} --errors 4").out.splitlines()]
        assert {"all 2 2 2 2", "PER 2 0 0 2", "PER wrong boundary 2 Ann Lee"} <= {*lines}
        assert "missed" not in command(line).out


def test_a_span_that_ends_inside_a_word_has_a_wrong_boundary(report):
    Path("gold").write_text("Anna/B-PER sings/O\n")
    Path("out").write_text('{"text": "Anna sings", "label": [[0, 3, "PER"], [5, 9, "X"]]}\n')
    (score,) = report("gold --score out")["scores"]
    errors = score["entity_errors"]
    assert (errors["wrong_boundary"], errors["spurious"], errors["missed"]) == (1, 1, 0)


def test_feature_errors_in_the_report(command, report):
    row = "1\t{}\t_\t{}\t_\t{}\t0\troot\t_\t_\n\n"
    gold = [("a", "NOUN", "Case=Nom|Number=Sing")] * 3 + [("b", "X", "Abbr=Yes"), ("c", "X", "_")]
    found = [("a", "VERB", "Case=Nom|Number=Sing"), ("a", "NOUN", "Case=Acc|Number=Plur")]
    found += [("a", "NOUN", "Number=Sing|Case=Acc"), ("b", "X", "_"), ("c", "X", "Case=Nom")]
    for name, rows in ("gold", gold), ("out", found):
        Path(name).write_text("".join(row.format(*cells) for cells in rows))
    features = report("gold --score out --column upos,feats")["scores"][0]["feature_errors"]
    counts = {one["feature"]: (one["count"], one["support"]) for one in features}
    assert counts == {"Case": (3, 3), "Number": (1, 3), "Abbr": (1, 1)}
    assert features[0]["pairs"] == [
        {"gold": "Nom", "predicted": "Acc", "count": 2, "words": ["a"]},
        {"gold": "_", "predicted": "Nom", "count": 1, "words": ["c"]},
    ]
    out = command("gold --score out --column feats --errors 1").out
    assert out.splitlines()[-1].split() == ["Case", "Nom", "Acc", "2", "a"]
    assert "feature_errors" not in report("gold --score out --column upos")["scores"][0]


@given(lattices(k=3, spread=2.0), st.integers(0, 99))
def test_a_paths_steps_and_its_probability(either_path, lattice, seed):
    tags, parts = np.random.default_rng(seed).integers(0, 3, len(lattice.emissions)), [0, 1, 1]
    steps = steps_of(lattice, tags)
    whole = tagging_probabilities(lattice, tags)
    in_part = tagging_probabilities(lattice, tags, np.array(parts))
    for i, (start, end) in enumerate(zip(lattice.offsets, lattice.offsets[1:])):
        paths, own = enumerate_paths(lattice, i), tuple(tags[start:end].tolist())
        total = log_total(paths.values())
        chances = {path: math.exp(s - total) for path, s in paths.items() if s > -math.inf}
        score = steps.emissions[start:end].sum() + steps.transitions[start + i : end + i + 1].sum()
        assert score == pytest.approx(paths[own])
        assert whole[i] == pytest.approx(chances.get(own, 0), abs=1e-9)
        alike = (
            p for path, p in chances.items() if all(parts[s] == parts[t] for s, t in zip(path, own))
        )
        assert in_part[i] == pytest.approx(sum(alike), abs=1e-9)


def test_many_taggers_share_their_draws_and_get_the_same_tests():
    draw = np.random.default_rng(1)
    lengths = draw.integers(5, 30, 80)
    taggers = [np.column_stack([draw.binomial(lengths, 0.88 + n / 200), lengths]) for n in range(7)]
    tests = compare_all(taggers)
    assert len(tests) == 21
    for a, b in (0, 1), (2, 6), (3, 5):
        alone = compare(taggers[a], taggers[b])
        assert tests[a, b]["difference"] == pytest.approx(alone["difference"])
        assert tests[a, b]["p_value"] == pytest.approx(alone["p_value"], abs=0.025)
        assert tests[a, b]["interval"] == pytest.approx(alone["interval"], abs=0.15)
