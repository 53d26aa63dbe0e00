"""The decoders, against enumeration and against their definitions written out slowly."""

import math
from pathlib import Path

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from oracle import by_sentence, cells_used, enumerate_paths, lattices

from decoding import best_taggings, decode
from tagger.decoding.decoders import SEARCHES
from tagger.settings import DECODERS, Decoder


def decoded(lattice, *decoder):
    return by_sentence(lattice, torch.from_numpy(decode(lattice, Decoder(*decoder))))


def slow_beam(lattice, sentence, width):
    length = lattice.offsets[sentence + 1] - lattice.offsets[sentence]

    def score(tags):
        emitted, arcs = cells_used(lattice, sentence, tags)
        arcs = arcs if len(tags) == length else arcs[:-1]
        return sum(lattice.emissions[c] for c in emitted) + sum(
            lattice.transitions[c] for c in arcs
        )

    beam = [()]
    for _ in range(length):
        extended = [(*tags, t) for tags in beam for t in range(lattice.num_tags)]
        beam = sorted(extended, key=score, reverse=True)[:width]
    return beam[0]


@given(lattices(zeros=0.0, ties=False), st.integers(1, 4))
def test_beam_search_keeps_the_best_prefixes_unmerged(lattice, width):
    expected = [slow_beam(lattice, i, width) for i in range(lattice.num_sentences)]
    assert decoded(lattice, "beam", width) == expected
    assert decoded(lattice, "greedy") == decoded(lattice, "beam", 1)


@given(lattices(zeros=0.0, ties=False, order=1))
def test_greedy_from_the_right(lattice):
    for i, tags in enumerate(decoded(lattice, "greedy-rtl")):
        after, start = lattice.num_tags, lattice.offsets[i]
        for j in reversed(range(len(tags))):
            arcs = lattice.transitions[[(start + i + j + n) * lattice.positional for n in (0, 1)]]
            scores = (
                lattice.emissions[start + j] + arcs[1, :-1, after] + (j == 0) * arcs[0, -1, :-1]
            )
            assert tags[j] == (after := scores.argmax().item())


@given(lattices(zeros=0.0, ties=False, spread=2.0))
def test_posterior_takes_each_words_likeliest_tag(lattice):
    for i, tags in enumerate(decoded(lattice, "posterior")):
        mass = np.zeros((len(tags), lattice.num_tags))
        for path, score in enumerate_paths(lattice, i).items():
            mass[range(len(tags)), path] += math.exp(score)
        assert list(tags) == mass.argmax(1).tolist()


@given(lattices(), st.integers(1, 30))
def test_n_best_is_exact(lattice, count):
    tags, scores = best_taggings(lattice, count)
    for i, (start, end) in enumerate(zip(lattice.offsets, lattice.offsets[1:])):
        paths = enumerate_paths(lattice, i)
        expected = sorted([*paths.values(), *[-math.inf] * count], reverse=True)[:count]
        assert scores[i].tolist() == pytest.approx(expected)
        found = [tuple(tags[start:end, r]) for r in range(count) if scores[i, r] > -math.inf]
        assert [paths[path] for path in found] == pytest.approx(expected[: len(found)])
        assert len(set(found)) == len(found)


@pytest.mark.parametrize("flags", ["", "--crf --iterations 3"])
def test_the_n_best_list_holds_log_probabilities(flags, report):
    Path("days").write_text("1 3\n\n2\n")
    figures = report(f"days --dev icdev --train icsup {flags} --nbest 9")
    lines = [line.split("\t") for line in Path("days.output").read_text().splitlines()]
    assert [f"{line[0]}.{line[1]}" for line in lines] == ["1.1", "1.2", "1.3", "1.4", "2.1", "2.2"]
    assert {line[3] for line in lines[4:]} == {"2/C", "2/H"}
    total = sum(np.logaddexp.reduce([float(x[2]) for x in part]) for part in (lines[:4], lines[4:]))
    assert total == pytest.approx(figures["log_prob"]["observed"] or 0, abs=1e-5)


def test_every_decoder_that_the_flag_offers_has_its_function():
    assert {*SEARCHES, "baseline"} == set(DECODERS)
