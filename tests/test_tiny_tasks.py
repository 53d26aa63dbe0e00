"""Tasks so small that a default tuned on a treebank could miss them."""

from pathlib import Path

import pytest

from model import Model
from tagger.formats.find import find_data

SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.accuracy) for seed in (1, 2))]


def write_cycles(name, lengths):
    lines = (" ".join(f"x/{'A_B_'[i % 4]}" for i in range(n)) for n in lengths)
    Path(name).write_text("\n".join(lines) + "\n")


@pytest.mark.parametrize("seed", SEEDS)
def test_a_birnn_of_two_units_learns_to_count(seed, report):
    write_cycles("train", [4, 5, 7, 10, 11, 13, 16, 18, 21, 23, 26, 28, 31, 34, 36])
    write_cycles("test", [6, 9, 15, 20, 33, 41, 50])
    flags = f"--crf --rnn_dim 2 --eval_interval 200 --max_steps 6000 --seed {seed}"
    assert report(f"test --train train --dev train {flags}")["accuracy"]["all"] >= 99


@pytest.mark.parametrize("seed", SEEDS)
def test_the_birnn_learns_the_courses_ice_cream(seed, public_data, report):
    figures = report(f"icdev --train icsup --crf --seed {seed}")
    assert figures["accuracy"]["all"] >= 75


def test_a_small_corpus_is_evaluated_before_its_peak_has_passed(public_data, report):
    Path("raw").write_text("".join(find_data("enraw").read_text().splitlines(True)[:300]))
    assert report("endev --train ensup4k raw -m m.pkl")["accuracy"]["seen"] >= 60
    assert [round(e.passes) for e in Model.load("m.pkl").history[:3]] == [0, 1, 2]
