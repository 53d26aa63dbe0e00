"""--score, and its paired test."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from writers import WRITERS, write

from tagger.formats.options import OUTPUT_FORMATS
from tagger.reports.significance import compare

GOLD = [[("Ann", "N"), ("sees", "VB"), ("a", "D"), ("cat", "N")], [("It", "N"), ("naps", "VB")]] * 3
ONE_WRONG = [*GOLD[:-1], [("It", "D"), ("naps", "VB")]]
NAMES = "Ann/B-PER Lee/I-PER saw/O Rome/B-LOC\nBo/B-PER saw/O Ann/B-PER\nin/O Rome/B-LOC\n"
OTHER_NAMES = (
    "Lee/B-PER saw/O Ann/B-LOC Bo/I-LOC\nRome/B-LOC saw/O Al/B-PER\nin Rome/B-LOC\nin/B-X\n"
)


@pytest.fixture(autouse=True)
def _gold(_own_folder):
    Path("gold").write_text(write("course", GOLD))


@pytest.mark.parametrize("layout", OUTPUT_FORMATS)
@pytest.mark.parametrize("files", ["demodev --train demosup demoraw", "dev --train names"])
def test_our_own_output_scores_as_in_its_report(files, layout, report):
    Path("names").write_text(NAMES)
    Path("dev").write_text(OTHER_NAMES)
    own = report(
        f"{files} --iterations 1 -m m -o out --output-format {layout} --confidence --errors 3"
    )
    line = f"{files.split()[0]} --score out --errors 3"
    (alone,), (classed,) = report(line)["scores"], report(f"{line} -m m")["scores"]
    for key in "accuracy", "tokens", "tagged_tokens", "entities", "errors", "scheme", "sentences":
        assert classed.get(key) == own.get(key)
    assert alone["accuracy"] == dict.fromkeys(own["accuracy"]) | {"all": own["accuracy"]["all"]}
    assert alone.get("entities") == own.get("entities") and 0 < own["accuracy"]["all"] < 100
    assert ("entities" in own) == ("names" in files)


def test_any_layout_on_either_side(command, report):
    for i, layout in enumerate(WRITERS):
        Path(f"{i}.out").write_text(write(layout, ONE_WRONG))
        Path("theirs").write_text(write(layout, GOLD))
        assert report(f"theirs --score {i}.out 0.out")["scores"][1]["comparison"]["p_value"] == 1
    scores = report(f"gold --score {' '.join(f'{i}.out' for i in range(len(WRITERS)))}")["scores"]
    assert [score["accuracy"]["all"] for score in scores] == [100 * 17 / 18] * len(WRITERS)
    assert not list(Path().glob("*.output")) and not list(Path().glob("*.pkl"))


def test_a_file_that_does_not_line_up_stops_no_other(command):
    text = write("course", ONE_WRONG)
    files = {
        "word": write("columns", ONE_WRONG).replace("naps", "nap\x1b", 1),
        "short": "".join(text.splitlines(keepends=True)[:2]),
        "long": text + "more/N\n",
        "bare": "".join(" ".join(word for word, _ in one) + "\n" for one in GOLD),
        "oov": text.replace("cat", "_OOV_").replace("Ann/N", "_BOS_WORD_/_BOS_TAG_ Ann/N"),
        "joined": text.replace("\n", " ").replace("sees/VB", "sees", 1),
    }
    for name, content in files.items():
        Path(name).write_text(content)
    status, out, err = command(f"gold --score missing {' '.join(files)} --json")
    scores = json.loads(out)["scores"]
    assert status == 1 and [score["file"] for score in scores] == ["missing", *files]
    assert [s["accuracy"]["all"] for s in scores] == [None] * 5 + [100 * 17 / 18, 100 * 16 / 18]
    assert scores[-1]["comparison"]["against"] == "oov" and "cannot find" in scores[0]["error"]
    for message in (
        "error: word, line 7: the word is 'nap\\x1b', where gold, line 2, has 'naps'",
        "error: short, line 2: the file ends, where gold, line 3, has 'Ann'",
        "error: long, line 7: the word is 'more', where gold has ended",
        "error: bare has no tags to score",
        "warning: joined leaves 1 of the words untagged",
    ):
        assert message in err
    assert command("gold --score missing oov").out.splitlines()[2].split() == ["missing", "-"]


def test_a_copied_column_does_not_pass_for_a_perfect_tagger(command, report):
    rows = "{}\nwe\tP{}\nnap\tV{}\n\nI\tP{}\nsing\tV{}\n"
    Path("gold").write_text(rows.format("word\ttag", *[""] * 4))
    Path("out").write_text(rows.format("word\ttag\tguess", "\tP", "\tV", "\tV", "\tV"))
    assert "name the tagger's own with --column" in command("gold --score out").err
    assert report("gold --score out --column guess")["scores"][0]["accuracy"]["all"] == 75
    assert "has no column gues," in command("gold --score out --column gues").err


def test_another_spelling_or_tag_set_is_pointed_out(command):
    text = write("course", GOLD)
    for name, content in {"a": text.replace("/VB", "/Vb"), "b": text.replace("/", "/X")}.items():
        Path(name).write_text(content)
    Path("c").write_text(text.replace("/D", "/J"))
    warnings = command("gold --score a b c -q").err.splitlines()
    assert warnings[0] == "warning: a has the tag Vb, which does not count as VB"
    assert len(warnings) == 2 and "most of the tags in b are not" in warnings[1]


def test_several_columns_are_scored_one_by_one(report):
    row = "1\twe\t_\tPRON\t_\t{}\t0\troot\t_\t_\n\n"
    Path("gold").write_text(row.format("Case=Nom") * 2)
    Path("out").write_text(row.format("Case=Nom") + row.format("Case=Acc"))
    (score,) = report("gold --score out --column upos,feats")["scores"]
    assert score["columns"] == {"upos": 100, "feats": 50}


def test_what_score_refuses_or_ignores(command, refusal):
    assert "in a run of its own" in refusal("gold --score gold --train gold", 2)
    assert "no tags to score against" in refusal("demoraw --score gold")
    assert "is an input" in refusal("demodev --score gold --html gold")
    assert "ignoring --crf, --confidence:" in command("gold --score gold --crf --confidence").err


def test_entities_are_compared_by_f1_and_the_seed_fixes_the_draws(report):
    Path("gold").write_text(NAMES * 20)
    Path("a").write_text(NAMES.replace("I-PER", "O") * 12 + NAMES * 8)
    Path("b").write_text(NAMES * 12 + NAMES.replace("Bo/B-PER", "Bo/O") * 8)
    a, b = report("gold --score a b")["scores"]
    lead = b["entities"]["f1"] - a["entities"]["f1"]
    assert b["comparison"]["measure"] == "f1" and b["comparison"]["difference"] == pytest.approx(
        lead
    )
    assert (
        report("gold --score a --score b")["scores"][1]
        == b
        != report("gold --score a b --seed 1")["scores"][1]
    )
    assert "entities" not in report("gold --score a --scheme none")["scores"][0]


def scipys(first, second, test, **options):
    """SciPy resamples the numbers of the rows, so that a sentence's counts stay together."""
    rows = np.vstack([first, second])

    def lead(a, b, axis):
        a, b = (rows[numbers.astype(int)].sum(-2) for numbers in (a, b))
        return 100 * (b[..., 0] / b[..., 1] - a[..., 0] / a[..., 1])

    return test(np.arange(len(rows)).reshape(2, -1), lead, vectorized=True, **options)


COUNTS = st.tuples(st.integers(0, 3), st.integers(3, 5))


@settings(max_examples=25)
@given(st.lists(st.tuples(COUNTS, COUNTS), min_size=2, max_size=8))
def test_the_exact_p_value_is_scipys(sentences):
    first, second = np.array(sentences).transpose(1, 0, 2)
    theirs, ours = (
        scipys(first, second, stats.permutation_test, permutation_type="samples"),
        compare(first, second),
    )
    assert ours["difference"] == pytest.approx(theirs.statistic)
    # Its own p-value allows less for rounding, so ties are settled here.
    null = abs(theirs.null_distribution)
    assert ours["p_value"] == pytest.approx((null >= abs(theirs.statistic) - 1e-9).mean())


def test_the_drawn_p_value_and_the_interval_are_scipys():
    draw = np.random.default_rng(1)
    lengths = draw.integers(5, 30, 80)
    first, second = (np.column_stack([draw.binomial(lengths, p), lengths]) for p in (0.88, 0.9))
    ours = compare(first, second)
    options = {"n_resamples": 20_000, "random_state": 0}
    test = scipys(first, second, stats.permutation_test, permutation_type="samples", **options)
    spread = scipys(first, second, stats.bootstrap, paired=True, method="percentile", **options)
    assert 0.02 < test.pvalue < 0.5 and ours["p_value"] == pytest.approx(test.pvalue, abs=0.015)
    assert ours["interval"] == pytest.approx(list(spread.confidence_interval), abs=0.12)
    small = scipys(first[:9], second[:9], stats.permutation_test, permutation_type="samples")
    assert compare(first[:9], second[:9])["p_value"] == pytest.approx(small.pvalue)


def test_scoring_with_a_model_needs_no_device(command):
    assert command("--train icsup --model m.pkl").status == 0
    result = command("icdev --score icdev --model m.pkl --device nowhere")
    assert result.status == 0 and "ignoring --device" in result.err
