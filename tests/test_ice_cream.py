"""The TA's check, and the homework's what-if questions."""

import csv
import json
from decimal import Decimal
from pathlib import Path

import pytest
import torch

import trellis
from corpus import TaggedCorpus
from hmm import HiddenMarkovModel
from tagger.formats.find import bundled_folder, find_data

COUNT = "icdev --train icsup --method em --lambda 0 -m ic.pkl"
VITERBI = "HHHHHHHHHHHHHCCCCCCCCCCCCCCHHHHHH"
START_A = [[0.8, 0.1, 0.1, 0], [0.1, 0.8, 0.1, 0], [0, 0, 0, 0], [0.5, 0.5, 0, 0]]
START_B = [[0.7, 0.2, 0.1], [0.1, 0.2, 0.7]]


def tags_in(path):
    return "".join(token[-1] for token in Path(path).read_text().split())


def rows(path, delimiter="\t"):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, delimiter=delimiter))


def parameters(path):
    keys = "iteration", "quantity", "given", "outcome"
    return {tuple(map(row.get, keys)): float(row["value"]) for row in rows(path)}


def assert_start(model, tolerance):
    torch.testing.assert_close(model.A.tolist(), START_A, atol=tolerance, rtol=0, check_dtype=False)
    torch.testing.assert_close(model.B[:2, :3].tolist(), START_B, atol=tolerance, rtol=0)


def test_counting_gives_the_starting_parameters_and_em_the_final_figures(report, either_path):
    report(COUNT)
    assert_start(HiddenMarkovModel.load("ic.pkl"), 1e-15)
    assert tags_in("icdev.output") == VITERBI
    assert round(report("icraw -m ic.pkl")["perplexity"]["all"], 3) == 3.393
    final = report(
        "icraw --train icraw --method em --lambda 0 --iterations 10 -m ic.pkl --trace t.tsv"
    )
    assert round(final["perplexity"]["all"], 3) == 2.827
    totals = [parameters("t.params.tsv")[str(i), "p(words)", "", ""] for i in range(11)]
    assert (f"{totals[0]:.4e}", f"{totals[10]:.4e}") == ("9.1276e-19", "4.5136e-16")
    assert totals == sorted(totals)


@pytest.mark.parametrize("method", ["em", "viterbi-em"])
def test_every_number_of_the_spreadsheets(method, public_data, report, either_path):
    sheet = json.loads(find_data("spreadsheet.json").read_text())[method.replace("-", "_")]
    report(f"icdev --train {bundled_folder()}/icsup --method em --lambda 0 -m ic.pkl")
    report(
        f"icraw --train icraw --method {method} --lambda 0 --iterations 10 -m ic.pkl --trace t.tsv"
    )
    table, values = rows("t.tsv"), parameters("t.params.tsv")
    columns = {"forward": "alpha", "backward": "beta", "posterior": "p"}
    assert len(sheet) == 11
    for i, page in enumerate(sheet):
        for name, column in columns.items():
            for tag in "CH":
                found = [float(r[f"{column}({tag})"]) for r in table if r["iteration"] == str(i)]
                assert found == pytest.approx(page[name][tag], rel=1e-9, abs=0)
        total = values[str(i), "p(words)", "", ""]
        assert total == pytest.approx(page["total"], rel=1e-9, abs=0)
        for name in "transition", "emission":
            for given, row in page[name].items():
                for outcome, value in row.items():
                    key = (
                        str(i),
                        name,
                        given.replace("START", "BOS"),
                        outcome.replace("STOP", "EOS"),
                    )
                    assert values[key] == pytest.approx(value, rel=1e-9, abs=0)


def test_viterbi_em_counts_the_best_tagging(report):
    report(COUNT)
    report("icraw --train icraw --method viterbi-em --iterations 1 -m ic.pkl")
    model = HiddenMarkovModel.load("ic.pkl")
    assert model.B[0, :3].tolist() == pytest.approx([10 / 14, 3 / 14, 1 / 14])
    assert model.A[1, :3].tolist() == pytest.approx([1 / 19, 17 / 19, 1 / 19])


def test_the_bare_words_have_a_perplexity_too(report, command):
    tagged, bare = report(COUNT), report("icraw -m ic.pkl")
    assert tagged["untagged_perplexity"] == pytest.approx(bare["perplexity"]["all"])
    assert "perplexity of the bare words: 3.393\n" in command("icdev -m ic.pkl").out


def test_a_trace_of_viterbi_em_has_maxima(report):
    report(COUNT)
    report("icraw --train icraw --method viterbi-em --iterations 1 -m ic.pkl --trace t.tsv")
    table, values = [r for r in rows("t.tsv") if r["iteration"] == "0"], parameters("t.params.tsv")
    assert "".join("CH"[int(row["p(H)"])] for row in table) == VITERBI
    for row, tag in zip(table, VITERBI):
        best = float(row[f"alpha({tag})"]) * float(row[f"beta({tag})"])
        assert best == pytest.approx(values["0", "p(words)", "", ""], rel=1e-9, abs=0)
    assert round(values["0", "bare-word perplexity", "", ""], 3) == 3.393


def test_the_plain_command_gives_the_same_tags(report):
    report("icdev --train icsup")
    assert tags_in("icdev.output") == VITERBI
    assert_start(HiddenMarkovModel.load("icdev.pkl"), 0.005)


@pytest.mark.parametrize("seed", range(2))
def test_sgd_from_a_random_start_ends_where_em_does(seed, report):
    report(COUNT)
    report("icraw --train icraw --method em --iterations 50 -m ic.pkl")
    report(f"icdev --train icsup --init random --seed {seed} -m sgd.pkl")
    assert_start(HiddenMarkovModel.load("sgd.pkl"), 0.01)
    report(f"icraw --train icraw --seed {seed} -m sgd.pkl")
    em, sgd = HiddenMarkovModel.load("ic.pkl"), HiddenMarkovModel.load("sgd.pkl")
    torch.testing.assert_close((sgd.A, sgd.B), (em.A, em.B), atol=0.01, rtol=0)


def test_monte_carlo_em_climbs_most_of_the_way(report):
    report(COUNT)
    assert report("icraw --train icraw --method mcem -m ic.pkl")["perplexity"]["all"] < 2.9


def test_what_if_day_one_had_one_cone(report):
    report(COUNT)
    Path("days").write_text("1" + find_data("icraw").read_text()[1:])
    report("days -m ic.pkl --trace t.csv")
    assert [round(float(row["p(H)"]), 3) for row in rows("t.csv", ",")[:2]] == [0.491, 0.918]


@pytest.mark.parametrize("method", ["em", "viterbi-em", "sgd", "mcem"])
@pytest.mark.parametrize("start", [COUNT, "icdev --train icsup -m ic.pkl"])
def test_what_if_hot_days_never_had_one_cone(start, method, report):
    report(start)
    model = HiddenMarkovModel.load("ic.pkl")
    model.B[1, 0] = 0
    model.B[1, 1:4] = torch.tensor([0.3, 0.7, 0])
    assert trellis.marginals(model.lattice(model.integerize([["1", "2"]])))[0, 1] == 0
    model.train(TaggedCorpus("icraw"), method=method, iterations=10)
    assert model.B[1, 0] == 0 and model.B[1, 1] != pytest.approx(0.3)
    assert model.B.sum(1).tolist() == pytest.approx([1] * 4)


@pytest.mark.without_extras
def test_a_trace_prints_tiny_values_and_keeps_formulas_as_text(report):
    Path("train").write_text("=1+1/A 1/2/A -x/A @y/A 3/A\n")
    Path("long").write_text("=1+1 1/2 -x @y 3 " * 400)
    report("long --train train --method em --lambda 0 --trace t.csv")
    table = [row for row in rows("t.csv", ",") if row["iteration"] == "0"]
    assert [row["word"] for row in table[:5]] == ["'=1+1", "'1/2", "'-x", "'@y", "3"]
    exact = Decimal("0.2") ** 2000 * Decimal("0.8") ** 1999
    assert abs(Decimal(table[-1]["alpha(A)"]) / exact - 1) < 1e-8


@pytest.mark.parametrize("line", ["icraw --train icsup icraw --method em", "demodev -t demosup"])
def test_plots_are_drawn(line, report):
    image = pytest.importorskip("matplotlib.image")
    report(f"{line} --plot p.png")
    pixels = image.imread("p.png")
    assert (abs(pixels[..., :3] - [0xD9 / 255, 0x5F / 255, 0x02 / 255]).sum(-1) < 0.01).any()
