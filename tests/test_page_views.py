"""The page's views of errors, in each browser, on a laptop and a phone. Counts are the JSON's."""

import math
import re
from pathlib import Path

import pytest
from browsers import numbers, opening, texts

from tagger.model import Model
from corpus import Sentence

# A word, its gold tag, and what one tagger made of it. Each sentence has all of them.
MORPHOLOGY = [
    ("in", "ADP|Case=Loc", "ADP|Case=Acc"),
    ("inn", "NOUN|Case=Loc|Number=Sing", "NOUN|Case=Acc|Number=Plur"),
    ("tin", "NOUN|Case=Nom|Number=Sing", "NOUN|Number=Sing"),
    ("etc", "X|Abbr=Yes", "X|Foreign=Yes"),
    ("his", "DET|Number=Sing|Number[psor]=Sing", "DET|Number=Sing|Number[psor]=Sing"),
]
LONG = "|".join(f"Feature{letter}=LongValue{letter}" for letter in "ABCDEF")
NAMES = """\
Ann/B-PER Lee/I-PER saw/O New/B-LOC York/I-LOC
Bo/B-PER left/O Rome/B-LOC today/O
Acme/B-ORG Inc/I-ORG hired/O Al/B-PER
"""
GUESSES = """\
Ann/B-PER Lee/I-PER saw/O New/O York/B-LOC
Bo/O left/O Rome/B-ORG today/B-PER
Acme/B-ORG Inc/B-ORG hired/O Al/O
"""
# Viterbi takes A C for `x y`, as each of the three paths through B is less likely, though not all.
SPLIT_VOTE = "x/A y/C\n" * 4 + "x/B y/C\nx/B y/D\nx/B y/E\n" * 3

# Return the text whose contrast with its ground is under 4.5, as WCAG 2 defines it.
FAINT_TEXT = """() => {
  const pen = document.createElement("canvas").getContext("2d", { willReadFrequently: true });
  const luminance = (...layers) => {
    for (const colour of layers) { pen.fillStyle = colour; pen.fillRect(0, 0, 1, 1); }
    const [r, g, b] = [...pen.getImageData(0, 0, 1, 1).data].map((byte) => byte / 255)
      .map((c) => (c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4));
    return 0.2126 * r + 0.7152 * g + 0.0722 * b;
  };
  return [...document.body.querySelectorAll(":not(script, title, option)")].filter((element) => {
    const hasText = [...element.childNodes].some((node) => node.nodeType === 3 && node.data.trim());
    if (!hasText || !element.checkVisibility()) return false;
    const grounds = [];
    for (let at = element; at; at = at.parentElement) {
      grounds.unshift(getComputedStyle(at).backgroundColor);
    }
    const ink = getComputedStyle(element)[element instanceof SVGElement ? "fill" : "color"];
    const both = [luminance(...grounds), luminance(...grounds, ink)];
    return (Math.max(...both) + 0.05) / (Math.min(...both) + 0.05) < 4.5;
  }).map((element) => element.outerHTML.slice(0, 100));
}"""


@pytest.fixture(params=["chromium-1280", "chromium-375", "firefox-1280", "firefox-375"])
def view(request, browsers, command):
    name, width = request.param.split("-")
    with opening(browsers.get(name), command, int(width)) as run:
        yield run


def check_looks(page):
    """The page fits its window, and its text can be read in both themes."""
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    is_firefox = page.context.browser.browser_type.name == "firefox"  # which is always dark here
    for theme in ["dark"] if is_firefox else ["dark", "light"]:
        page.emulate_media(color_scheme=theme)
        ground = page.evaluate("getComputedStyle(document.documentElement).backgroundColor")
        assert (int(re.search("[0-9]+", ground)[0]) < 128) == (theme == "dark")
        assert page.evaluate(FAINT_TEXT) == []


def boxes(page, selector):
    """They are measured at one moment, as the page may still be scrolling."""
    measure = "all => all.map(one => one.getBoundingClientRect().toJSON())"
    return page.eval_on_selector_all(selector, measure)


def count(page):
    return int(page.inner_text("#count").split()[0])


def rows(page, table):
    cells = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent.trim()))"
    return page.eval_on_selector_all(f"{table} tbody tr", cells)


def write_morphology():
    words = [*MORPHOLOGY, ("long", f"V|{LONG}", f"W|{LONG}")]
    for name, column in ("gold", 1), ("out", 2):
        sentences = ("".join(f"{w[0]}\t{w[column]}\n" for w in words[n:]) for n in (0, 0, 1, 2))
        Path(name).write_text("\n".join(sentences))


def test_errors_by_feature_lead_to_their_words(view):
    write_morphology()
    page = view(f"{Path('gold').resolve()} --score out --column 2")
    features = page.report["scores"][0]["feature_errors"]
    assert page.inner_text("h1") == "gold" and str(Path.cwd()) not in page.inner_text("body")
    expected = [[one["feature"], str(one["support"]), str(one["count"]), ""] for one in features]
    assert rows(page, "#by-feature") == expected and expected[0][:3] == ["Case", "9", "9"]
    page.click("#by-feature button >> text=Case")
    assert count(page) == 9 and len(rows(page, "#by-values")) == len(features[0]["pairs"]) == 2
    page.get_by_label("Case: gold Loc, predicted Acc").click()
    assert count(page) == features[0]["pairs"][0]["count"] == 5
    marked = texts(page, "#list li:first-child .found mark")
    assert " ".join(marked) == "Acc Loc Acc Plur Loc Sing"
    shown = texts(page, "#list li:first-child .tag")
    assert {"✗ X Foreign=Yes", "✓ X Abbr=Yes", "DET Sing Number[psor]=Sing"} <= {*shown}
    check_looks(page)
    page.click("#clear")
    queries = {"/NOUN": 7, "/noun Loc": 3, "tin/Case=Nom": 4, "/Foreign=Yes": 4, "/NOU": 0, "in": 2}
    for query, words in queries.items():
        page.fill("#search", query)
        assert count(page) == words
    page.uncheck("#whole-words")
    assert count(page) == 2 + 3 + 4


def test_filters_combine_and_outlast_a_reload(view):
    write_morphology()
    page = view("gold --score out --column 2")
    page.select_option("#only", "mistakes")
    page.fill("#search", "long")
    page.get_by_label(re.compile(r"^gold V\|")).press("Enter")
    assert page.inner_text(":focus .form") == "long"
    page.click("#by-feature button >> text=Abbr")
    assert count(page) == 0
    page.reload()
    assert page.input_value("#search") == "long" and page.input_value("#only") == "mistakes"
    page.click("#chips button >> text=wrong Abbr")
    assert count(page) == 4
    page.click("#tag-scores button[title^='V|']")
    *_, chip, found = boxes(page, "#chips button, #found")
    assert chip["y"] + chip["height"] <= found["y"]
    page.click("#chips button:first-child b")  # Playwright refuses a button that is covered
    page.click("#clear")
    page.reload()
    assert count(page) == page.report["tokens"]["all"] and page.is_hidden("#clear")


def test_errors_of_entities_lead_to_their_spans(view):
    Path("gold").write_text(NAMES * 2)
    Path("out").write_text(GUESSES + NAMES.replace("Al/B-PER", "Al/O"))
    page = view("gold --score out")
    errors = page.report["scores"][0]["entity_errors"]
    faults = ["missed", "spurious", "wrong_type", "wrong_boundary"]
    by_type = {"all types": errors, **errors["types"]}
    expected = [[kind, *(str(own[fault]) for fault in faults)] for kind, own in by_type.items()]
    assert rows(page, "#entities") == expected and expected[0][1:] == ["3", "1", "1", "2"]
    for label, wanted in {
        "all types, missed": errors["missed"],
        "PER, spurious": errors["types"]["PER"]["spurious"],
        "all types, wrong boundary": errors["wrong_boundary"],
    }.items():
        page.get_by_label(label).click()
        assert count(page) == wanted and "entit" in page.inner_text("#count")
    assert numbers(page) == [1, 3] and texts(page, ".found .form") == ["New", "York", "Acme", "Inc"]
    labels = texts(page, "#list li:first-child .span.first")
    assert labels == ["PER", "✓ LOC", "✗ LOC, wrong boundary"]
    first, last = boxes(page, ".span")[:2]
    assert first["y"] == last["y"] and first["x"] + first["width"] >= last["x"] - 0.1
    check_looks(page)


def test_the_trellis_says_why_viterbi_chose_as_it_did(view):
    Path("train").write_text(SPLIT_VOTE)
    Path("dev").write_text("x/A y/C x/Z y/C\nx/B y/C\n")
    page = view("dev --train train --lambda 0.01 -m m --confidence --output-format jsonl")
    least_sure = page.report["calibration"]["sentences"]["least_sure"]
    assert page.input_value("#sort") == "doubtful"
    assert numbers(page) == [one["line"] for one in least_sure]
    assert texts(page, ".about b")[1] == f"{least_sure[1]['confidence']:.0f}%"
    page.click("#list li:last-child .wrong")
    model = Model.load("m")
    ours, gold = (model.log_prob(Sentence.padded([("x", t), ("y", "C")])).item() for t in "AB")
    *steps, total = rows(page, ".parting")
    assert [step[0] for step in steps] == ["BOS → A", "A emits x", "A → C"]
    assert [step[2] for step in steps] == ["BOS → B", "B emits x", "B → C"]
    start = model.A[model.tagset.index("_BOS_TAG_"), model.tagset.index("A")].item()
    assert steps[0][1] == f"{math.log(start):.2f}".replace("-", "−")
    assert total[-1] == steps[-1][-1] == f"{ours - gold:+.2f}" and ours > gold
    assert f"{math.exp(ours - gold):.3g} times as likely" in page.inner_text(".verdict")
    assert "the gold tag has the larger circle" in page.inner_text(".parting")
    check_looks(page)
    page.keyboard.press("Escape")
    page.click("#list li:first-child .wrong >> nth=-1")
    assert "no score for Z at x" in page.inner_text("#partings")


def test_the_test_follows_the_chosen_pair(view, report):
    gold = "a/A b/B c/C\n"
    Path("gold").write_text(gold * 40)
    for name, wrong in {"one": 30, "two": 20, "three": 2}.items():
        Path("class", name).mkdir(parents=True)
        Path("class", name, "out").write_text("a/B b/B c/C\n" * wrong + gold * (40 - wrong))
    page = view("gold --score class/one/out class/two/out class/three/out")
    for a, b in ("one", "two"), ("two", "three"), ("three", "one"):
        page.select_option("#shown", label=f"{a}/out")
        page.select_option("#other", label=f"{b}/out")
        low, high = sorted([a, b], key=["one", "two", "three"].index)
        test = report(f"gold --score class/{low}/out class/{high}/out")["scores"][1]["comparison"]
        sign = 1 if low == a else -1
        ends = sorted(sign * end for end in test["interval"])
        expected = [sign * test["difference"], *ends, test["p_value"]]
        shown = re.findall(r"[-+]?[0-9]+\.[0-9]+", page.inner_text("#test"))
        assert list(map(float, shown)) == pytest.approx(expected, abs=0.0051)
    page.reload()
    assert page.inner_text("#shown option:checked") == "three/out"
    check_looks(page)


def test_suspects_lead_to_their_sentences(view):
    lines = [f"the/D w{n}/N naps/V\n" for n in range(30)]
    lines[4], lines[21] = "the/V w4/N naps/V\n", "the/D w21/N naps/N\n"
    Path("corpus").write_text("".join(lines))
    page = view("--train corpus --folds 3 --suspects 2")
    suspects = page.report["suspects"]
    expected = [[one["given"], one["predicted"], str(one["line"])] for one in suspects]
    assert [row[2:] for row in rows(page, "#suspects")] == expected
    assert numbers(page) == [*range(1, 26)] and count(page) == page.report["tokens"]["all"]
    assert f"{page.report['folds']['mean']:.2f}" in page.inner_text("#headlines")
    page.click("#suspects tbody tr:last-child .hint")
    assert numbers(page) == [suspects[1]["line"]] and texts(page, ".suspect") == ["suspect 2"]
    check_looks(page)
    page.click("#clear")
    page.select_option("#only", "suspects")
    assert numbers(page) == [5, 22] and texts(page, ".found .form") == ["the", "naps"]
