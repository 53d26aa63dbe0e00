"""The page of --html, driven in headless Chromium."""

import json
import re
from pathlib import Path

import pytest
from browsers import numbers, opening, texts

HOSTILE = [
    "</script>",
    "<img",
    "src=//example.invalid/x",
    "onerror=alert(1)>",
    "<!--",
    "$title",
    "&lt;",
]
TRAIN = "the/D dog/N naps/V\nthe/D walk/N ends/V\ndogs/N walk/V\nהכלב/N רץ/V !/<b>\n"
DEV = """\
the/D dog/N naps/V
the/D dog/V naps/V
the/D zebra/J naps/V
הכלב/N רץ/N !/<b>
"""


@pytest.fixture
def view(browsers, command):
    Path("train").write_text(TRAIN, encoding="utf-8")
    Path("dev").write_text(DEV, encoding="utf-8")
    with opening(browsers.get("chromium"), command, width=1400) as run:
        yield run


def test_a_cell_a_search_and_an_order_choose_the_sentences(view):
    page = view("dev --train train")
    assert texts(page, "#report td")[:3] == ["all", "12", "75.00"]
    assert texts(page, "#tag-scores tbody tr:has([title=N]) td")[1:5] == [
        "3",
        "50.00",
        "66.67",
        "57.14",
    ]
    assert texts(page, ".wrong .form") == ["dog", "zebra", "רץ"] and texts(page, ".class") == [
        "novel"
    ]
    assert all(re.search("✗.*✓", text) for text in texts(page, ".wrong"))
    cell = page.get_by_label("gold V, predicted N: 1 word")
    cell.click()
    assert numbers(page) == [2] and texts(page, ".found .form") == ["dog"]
    cell.click()
    for query, found in {
        "ZEB": [],
        "ZEBRA": [3],
        "dog naps": [1, 2],
        "dog/V": [2],
        "/<b>": [4],
        "cat": [],
    }.items():
        page.fill("#search", query)
        assert numbers(page) == found
    page.fill("#search", "")
    page.select_option("#sort", "surest")
    sure = [float(re.search("[0-9.]+", text)[0]) for text in texts(page, ".wrong small")]
    assert numbers(page)[2:] == [3, 1] and sure == sorted(sure, reverse=True)
    page.select_option("#word-class", "novel")
    assert numbers(page) == [3]
    page.hover(".found")
    assert "novel" in page.inner_text("#tip") and "gold" in page.inner_text("#tip")


def test_the_keyboard_reaches_a_cell_a_word_and_its_trellis(view):
    page = view("dev --train train")

    def press(*keys):
        for key in keys:
            page.keyboard.press(key)
        return page.locator(":focus")

    page.focus("#views [value=list]")
    assert press("Tab", "ArrowDown").get_attribute("title") == "gold V, predicted N: 1 word"
    assert press("Enter").locator(".form").inner_text() == "dog" and numbers(page) == [2]
    assert press("Escape").get_attribute("title") == "gold V, predicted N: 1 word"
    press("Escape")
    assert numbers(page) == [1, 2, 3, 4]
    press("/", "t", "h", "e")
    assert numbers(page) == [1, 2, 3]
    word = press(*["Tab"] * 6, "ArrowDown", "ArrowRight")
    assert word.locator(".form").inner_text() == "dog" and "chosen" in page.inner_text("#tip")
    press("Enter")
    assert page.inner_text("#trellis-title") == "The trellis of sentence 2"
    rows = dict(
        zip(
            texts(page, ".name"),
            page.eval_on_selector_all(".rule", "r => r.map(l => l.y1.baseVal.value)"),
        )
    )
    for kind, tags in {"viterbi": "DNV", "gold": "DVV"}.items():
        points = page.get_attribute(f"#trellis-picture .{kind}", "points").split()[1:-1]
        assert [float(point.split(",")[1]) for point in points] == [rows[tag] for tag in tags]
    assert press("Escape").locator(".form").inner_text() == "dog" and page.is_hidden("#trellis")


def test_words_tags_and_names_stay_text(view):
    name = "<img src=x>"
    Path(name).write_text("".join(f"{w}\t{w}\n" for w in [*HOSTILE, "a\u202eb"]), encoding="utf-8")
    page = view(f"'{name}' --format columns --train '{name}' --errors 5")
    assert texts(page, ".form") == [*HOSTILE, "a\\u202eb"] and page.inner_text("h1") == name
    page.click(".word")
    assert {*HOSTILE} <= {*texts(page, "#trellis text")} & {*texts(page, "#tag-scores td")}
    assert page.locator("img").count() == 0 and page.locator("script").count() == 3


def test_right_to_left_words_in_a_narrow_window(view):
    page = view("dev --train train", width=340)
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    english, *_, hebrew = (
        [w.bounding_box()["x"] for w in s.locator(".word").all()]
        for s in page.locator(".words").all()
    )
    assert english == sorted(english) and hebrew == sorted(hebrew, reverse=True)
    page.locator("[dir=rtl] .word").first.focus()
    page.keyboard.press("ArrowLeft")
    assert page.inner_text(":focus .form") == "רץ"
    page.keyboard.press("Enter")
    for box in (
        page.locator("#trellis").bounding_box(),
        page.locator("#trellis .missed").bounding_box(),
    ):
        assert 0 <= box["x"] < box["x"] + box["width"] <= 340


def test_two_files_are_compared(view):
    Path("a").write_text(DEV.replace("zebra/J", "zebra/N"), encoding="utf-8")
    Path("b").write_text(DEV.replace("the/D", "the/N", 2), encoding="utf-8")
    page = view("dev --score a b dev")
    assert texts(page, "#differing-words td") == ["the", "2", "2", "0", "zebra", "1", "0", "1"]
    page.get_by_role("button", name="Only B is right: 1").click()
    assert numbers(page) == [3] and texts(page, ".found .tag") == ["A ✗ N", "B ✓ J"]
    page.select_option("#shown", label="dev")
    assert texts(page, "#differing-words td") == ["the", "2", "2", "0"] and page.is_hidden("#curve")


def test_five_hundred_tags_are_listed(view):
    rows = [f"w{i}\tNOUN|Case=c{i % 20}|Number=n{i // 20}\n\n" for i in range(500)]
    Path("gold").write_text("".join(rows))
    Path("out").write_text("".join(rows).replace("c7|", "c8|"))
    page = view("gold --score out")
    assert page.locator(".pairs tbody tr").count() == 25 and page.locator(".matrix").count() == 0
    page.fill("#tag-search", "n24")
    assert texts(page, ".pairs mark") == ["Case=c7", "Case=c8"]
    page.click(".pairs mark")
    assert texts(page, ".found .form") == ["w487"]
    page.click("#views [value=matrix]")
    assert page.locator(".matrix button").count() == 25 * 25


def test_a_long_file_keeps_its_mistakes_and_says_what_is_left_out(view, monkeypatch):
    monkeypatch.setattr("tagger.reports.page.sentences.MOST_BYTES", 9_000)
    Path("long").write_text("the/D dog/N naps/V\n" * 300 + DEV, encoding="utf-8")
    page = view("long --train train")
    kept = len(json.loads(page.text_content("#sentence-data")))
    assert 30 < kept < 100 and f"has {kept} of the 304 sentences" in page.inner_text("#left-out")
    assert f"Of the {304 - kept} left out, 0 have mistakes" in page.inner_text("#left-out")
    assert page.get_by_label("gold D, predicted D: 303 words").is_visible()
    page.click("#more")
    assert len(numbers(page)) == min(50, kept)
    page.select_option("#only", "mistakes")
    assert numbers(page) == [302, 303, 304]


def test_untagged_text_another_decoder_and_the_learning_curve(view):
    page = view("icraw --train icsup icraw --method em --iterations 3 --decoder local")
    assert page.locator("#curve circle").count() == 8 and page.is_hidden("#confusions")
    page.click(".word")
    assert texts(page, "#trellis-legend span") == ["Viterbi path", "local decoder"]


def test_the_page_needs_no_browser_to_be_written(command):
    Path("empty").write_text("")
    Path("two").write_text("up/A up/A up/A\nlo/B lo/B lo/B\n")
    for line in "empty --train icsup", "two -t two --states 2", "icdev -t icsup --nbest 2":
        assert command(f"{line} --html page.html").status == 0
        assert not re.search(r"https?://(?!www.w3.org)|NaN\b[,\]]", Path("page.html").read_text())
