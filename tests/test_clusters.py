"""No cut falls within what a reader sees as one character, however it is spelled."""

import unicodedata
from collections import Counter

import pytest
import regex
from hypothesis import given, settings
from hypothesis import strategies as st
from test_splitting import PENN, sentences, splitter_of

from tagger.text.choosing import make_splitter
from tagger.text.clusters import inner_places

PARTS = [
    *" .a1-'\u0301\u200d\u200c\u200fทำກຳｶﾞﾟカ\u3099ក្រकष्က္\u0600\u0d4e한\u1112\u1161\u11ab",
    *"👩💻\U0001f3fd‼ℹ🇫🇷\ufe0f\u20e3\U000e0067\U0001fae9=\u0338é",
    "del",
]
TEXTS = st.text() | st.lists(st.sampled_from(PARTS), max_size=25).map("".join)
SPLITTERS = pytest.mark.parametrize(
    "kind", [PENN, "ท ｶ ក क カ", "learned"], ids=["penn", "letters", "learned"]
)


def places_within_clusters(text):
    """White space is in no word, so a cut beside it does not count."""
    matches = regex.finditer(r"\X", text)
    places = {place for match in matches for place in range(match.start() + 1, match.end())}
    return {place for place in places if not any(map(str.isspace, text[place - 1 : place + 1]))}


@SPLITTERS
@settings(max_examples=300)
@given(text=TEXTS)
def test_no_cut_falls_within_a_cluster(kind, text):
    found = sentences(splitter_of(kind), text)
    cuts = {edge for sentence in found for _, span in sentence.tokens() for edge in span}
    assert not cuts & places_within_clusters(text)


def test_every_character_that_can_join_another_is_known_to():
    everything = "".join(
        map(chr, [*range(0xD800), *range(0xE000, 0x20000), *range(0xE0000, 0xE0200)])
    )
    joining = regex.findall(
        r"[^\p{GCB=Other}]|\p{InCB=Linker}|\p{InCB=Consonant}|\p{ExtPict}", everything
    )
    for frame in "a{}", "{}a", "क{}क", "क्{}", "👩\u200d{}", "{}\u1161", "\u1112{}":
        text = "\n".join(map(frame.format, joining))
        assert places_within_clusters(text) <= inner_places(text)


@SPLITTERS
@settings(max_examples=150)
@given(text=TEXTS | st.sampled_from(["É. Zola est là. À Paris.", "ガスが出た。한국 사람."]))
def test_nfc_and_nfd_split_alike(kind, text):
    def words(form):
        found = sentences(splitter_of(kind), unicodedata.normalize(form, text))
        return [[unicodedata.normalize("NFC", word) for word in one.forms] for one in found]

    assert words("NFC") == words("NFD")


@pytest.mark.parametrize(
    ("vocabulary", "text", "expected"),
    [
        ("ท", "ทำ", "ทำ"),
        ("ｶ ｽ", "ｶﾞｽ", "ｶﾞ ｽ"),
        ("ក", "ក្រក", "ក្រ ក"),
        ("は コン 猫だ", "猫はコンピューター", "猫 は コンピューター"),
        ("データ ベース サボる", "データベースをサボる", "データ ベース を サボる"),
        ("デ ー タ を", "データを", "デ ー タ を"),
        ("the", "ate\u200bthe \u200b caviar\u200b", "ate the caviar"),
    ],
)
def test_words_in_scripts_with_no_spaces(vocabulary, text, expected):
    (sentence,) = sentences(make_splitter(Counter(vocabulary.split())), text)
    assert sentence.forms == expected.split()
