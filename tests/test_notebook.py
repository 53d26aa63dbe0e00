"""What a notebook shows, and the three calls that save a trip to the shell."""

import copy
import csv
import io
import re
from html import unescape
from pathlib import Path

import pytest
import torch
from kinds import TEXT, corpus_of, trained

from corpus import TaggedCorpus
from eval import evaluate
from hmm import HiddenMarkovModel
from tagger.errors import UsageError
from tagger.notebook import ice_cream_plot, results_page, trellis_table
from tagger.options import TrainOptions
from tagger.workflows.train import train


def rows_of(shown):
    rows = re.findall("<tr>(.*?)</tr>", shown._repr_html_())
    return [list(map(unescape, re.findall("<bdi>(.*?)</bdi>", row))) for row in rows]


@pytest.fixture
def hmm():
    return train(TaggedCorpus("icsup"), TrainOptions(method="em", lambda_=0))


def test_models_corpora_and_reports_say_what_they_are(hmm):
    assert repr(hmm) == "<HMM of order 1: 2 tags, 3 words, trained on icsup>"
    assert repr(corpus_of(TEXT)) == "<TaggedCorpus text: 8 sentences, 23 words (19 tagged), 3 tags>"
    tally = evaluate(hmm, TaggedCorpus("icdev"))
    assert "\nall        33     87.88     63.64       3.833\n" in repr(tally)
    assert (
        rows_of(tally)[1] == rows_of(tally.report())[1] == ["all", "33", "87.88", "63.64", "3.833"]
    )


def test_a_and_b_are_tables_and_still_plain_tensors(hmm):
    assert rows_of(hmm.A)[:2] == [["", "C", "H", "EOS"], ["BOS", "0.500000", "0.500000", "0"]]
    assert rows_of(hmm.B)[2] == ["H", "0.100000", "0.200000", "0.700000", "0"]
    assert repr(hmm.A).startswith("tensor([[")
    file = io.BytesIO()
    torch.save(hmm.A, file)
    file.seek(0)
    assert torch.nn.Parameter(hmm.A).requires_grad
    for made in hmm.A[0], hmm.A * 2, copy.deepcopy(hmm.A), torch.load(file, weights_only=True):
        assert type(made) is torch.Tensor and not getattr(made, "_repr_html_", None)


def test_a_large_b_shows_each_tags_likeliest_words():
    model = train(TaggedCorpus("demosup"))
    rows = {tag: cells for tag, *cells in rows_of(model.B)}
    assert len(rows) == 1 + len(model.tags) and rows["D"][0].startswith("the 0.")


def test_words_and_tags_stay_text():
    corpus = corpus_of("<script>/<b> $x/$\n")
    model = train(corpus)
    for shown in model.A, model.B, trellis_table(model, corpus):
        assert not re.search("<script>|<b>", markup := shown._repr_html_())
        assert "&lt;b&gt;" in markup and "mathjax_ignore" in markup
    assert re.fullmatch("<iframe [^<>]*></iframe>", results_page(model, corpus)._repr_html_())


def test_the_trellis_table_has_the_numbers_of_the_trace(hmm, report):
    hmm.save("m.pkl")
    report("icraw -m m.pkl --trace t.tsv")
    _, *traced = csv.reader(Path("t.tsv").read_text().splitlines(), delimiter="\t")
    diary = TaggedCorpus("icdev")
    for sentence in diary, next(iter(diary)), diary.passages[0].words:
        heading, *rows = rows_of(trellis_table(hmm, sentence))
        assert heading == ["position", "word", "α(C)", "α(H)", "β(C)", "β(H)", "p(C)", "p(H)"]
        for row, line in zip(rows, traced, strict=True):
            numbers, expected = list(map(float, row)), list(map(float, line[2:10]))
            assert numbers[:6] == pytest.approx(expected[:6], rel=1e-5, abs=0)
            assert numbers[6:] == pytest.approx(expected[6:], abs=1e-6)


def test_the_plot_runs_em_on_a_copy_as_question_1b_does(hmm):
    pytest.importorskip("matplotlib")
    hmm.B[1, :3] = torch.tensor([0.0, 0.3, 0.7])
    plot = ice_cream_plot(hmm, TaggedCorpus("icraw"), iterations=10)
    assert plot.model.B[1, :3].tolist() == pytest.approx([0, 0.534, 0.466], abs=5e-4)
    assert hmm.B[1, :3].tolist() == pytest.approx([0, 0.3, 0.7])
    plot.save("plot.png")
    assert Path("plot.png").read_bytes() == plot._repr_png_()
    assert plot.png.startswith(b"\x89PNG") and plot.png != ice_cream_plot(hmm, ["1", "3"]).png


def test_the_page_is_the_commands(hmm, report):
    hmm.save("m.pkl")
    Path("dev").write_text("1/C 3/C 2/H\n")
    report("dev -m m.pkl --html theirs.html")
    results_page(HiddenMarkovModel.load("m.pkl"), TaggedCorpus("dev")).save("ours.html")
    assert Path("ours.html").read_bytes() == Path("theirs.html").read_bytes()


def test_what_cannot_be_shown_is_said(hmm):
    with pytest.raises(UsageError, match="not each pair"):
        trellis_table(trained("hmm-order2"), ["the"])
    with pytest.raises(UsageError, match="no words"):
        trellis_table(hmm, [])
    with pytest.raises(TypeError, match="a list of words"):
        trellis_table(hmm, "icraw")
    with pytest.raises(UsageError, match="words that are numbers"):
        ice_cream_plot(hmm, ["the"])
