"""The rules, and what holds of any splitter: nothing is lost, and the text streams."""

from collections import Counter
from functools import cache

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from kinds import FIXTURES

from model import Model
from tagger.text import stream
from tagger.text.choosing import make_splitter
from tagger.text.sentence_counts import SentenceCounts
from tagger.text.sentences import divide_span

WORDS = "the The he He said do is it no ill can not I dog s and in"
PENN = f"{WORDS} Ms. Inc. Ill. U.S. n't 's wo `` '' ` ' -LRB- -RRB- -- ... well-known US$ ."
WEB = f"{WORDS} n't 's nt - - - - - - - / \" ( ) pm anti-war anti-tax etc. ."
FRENCH, CZECH = "l' qu' il homme aujourd'hui .", "to To je a . -"


@cache
def rules(words):
    return make_splitter(Counter(words.split() * 1000) + Counter({"No.": 1, "No": 9, "it's": 2}))


def sentences(splitter, *portions):
    return [sentence for some in splitter.split(portions) for sentence in some]


@pytest.mark.parametrize(
    ("vocabulary", "text", "expected"),
    [
        (PENN, "Ms. Ode won't pay $4.50.", "Ms. Ode wo n't pay $ 4.50 ."),
        (PENN, "It’s Bo's; it's US$5, or 3%.", "It ’s Bo 's ; it 's US$ 5 , or 3 % ."),
        (PENN, "He is ill. I cannot go.", "He is ill . | I can not go ."),
        (PENN, "No. He said No. 5 is.", "No . | He said No. 5 is ."),
        (PENN, "Acme Inc. The U.S. Army, Mr. J. Bo", "Acme Inc. | The U.S. Army , Mr. J. Bo"),
        (PENN, '"Why?" he said. "No!" He', '" Why ? " he said . | " No ! " | He'),
        (PENN, "(It is.) 'Yes,' so... Now", "( It is . ) | ' Yes , ' so ... | Now"),
        (PENN, "a far-off and/or R&D--it—is", "a far-off and/or R&D -- it — is"),
        (PENN, "1,000.50 at 3:30, 1/2 5pm .5", "1,000.50 at 3:30 , 1/2 5pm .5"),
        (PENN, "(https://a.org/b_(c)?d=1&e).", "( https://a.org/b_(c)?d=1&e ) ."),
        (PENN, "www.a.org, a.b+c@d-e.co.uk. @bo #up", "www.a.org , a.b+c@d-e.co.uk . | @bo #up"),
        (PENN, "Hi👍🏽👨‍👩‍👧🇫🇷🇩🇪❤️! :) So", "Hi 👍🏽 👨‍👩‍👧 🇫🇷 🇩🇪 ❤️ ! :) | So"),
        (PENN, "a dog\nis\r\nin\n \t\nit\r\n\r\nno\r\rI", "a dog is in | it | no | I"),
        (PENN, "He is.\u200f I do.\u200e No", "He is .\u200f | I do .\u200e | No"),
        (WEB, "far-off anti-dog and/or 5pm", "far - off anti-dog and / or 5 pm"),
        (WEB, "I dont say done.Then go", "I do nt say done . | Then go"),
        (FRENCH, "L'homme qu’il a, aujourd'hui.", "L' homme qu’ il a , aujourd'hui ."),
        (CZECH, "To je tzv. dům. J. Novák. To", "To je tzv . dům . | J . Novák . | To"),
        ("我们 喜欢", "我们喜欢猫。「好！」他", "我们 喜欢 猫 。 | 「 好 ！ 」 | 他"),
        (CZECH, "यह किताब है। cafe\u0301, کتاب؟ نه", "यह किताब है । | cafe\u0301 , کتاب ؟ | نه"),
    ],
)
def test_the_rules_follow_the_vocabulary(vocabulary, text, expected):
    found = sentences(rules(vocabulary), text)
    assert " | ".join(" ".join(sentence.forms) for sentence in found) == expected


GERMAN = "Am 3. Mai kam sie . | Der 14. Zug kam 1990 . | Karl IV. sah 50% , der Rest nicht ."
FINNISH = "Hän tuli 3. päivänä . | Luku on 14 . | Se oli 5.3. ja 6 ."
CUT_QUOTES = 'He said " Stop . | Go home . " | She went .'
KEPT_QUOTES = 'He said " Stop . Go home . " | She went .'
JAPANESE = "猫 は 「 雨 だ 。 帰ろう 」 と 言っ た 。 | 犬 は 寝 た 。"


@pytest.mark.parametrize(
    ("corpus", "text", "expected"),
    [
        (GERMAN, "Am 17. Juni, im 100. Jahr.", "Am 17. Juni , im 100. Jahr ."),
        (GERMAN, "Es waren 17. Der Rest kam 2001. Ilka nicht.", "Es waren 17 . | Der Rest kam 2001 . | Ilka nicht ."),
        (GERMAN, "Otto XII. sah 7%, $5 und 3.", "Otto XII. sah 7% , $ 5 und 3 ."),
        (FINNISH, "Tuli 17. päivänä 9.4. ja 8. Jari tuli.", "Tuli 17. päivänä 9.4. ja 8 . | Jari tuli ."),
        (CUT_QUOTES, "It was 17. Bo said 7%.", "It was 17 . | Bo said 7 % ."),
        (CUT_QUOTES, 'Bo said "Run. Hide." She ran.', 'Bo said " Run . | Hide . " | She ran .'),
        (KEPT_QUOTES, 'Bo said "Run. Hide." She ran.', 'Bo said " Run . Hide . " | She ran .'),
        (KEPT_QUOTES, "„Lauf. Los“, rief er. «Va. Cours.» Il", "„ Lauf . Los “ , rief er . | « Va . Cours . » | Il"),
        (KEPT_QUOTES, 'It is 5" long. Bo said "Run." "Go. Now', 'It is 5 " long . | Bo said " Run . " | " Go . | Now'),
        (KEPT_QUOTES, '"Hurt?" Papa asked. "No!" Home it is.', '" Hurt ? " Papa asked . | " No ! " | Home it is .'),
        (KEPT_QUOTES, 'Bo said "Go!" Papa went.', 'Bo said " Go ! " | Papa went .'),
        (JAPANESE, "「雨だ。」と言った。「雨だ。」犬は寝た。", "「 雨 だ 。 」 と 言っ た 。 | 「 雨 だ 。 」 | 犬 は 寝 た 。"),
        (JAPANESE, "犬は寝た．３．１４だ．", "犬 は 寝 た ． | ３．１４ だ ．"),
    ],
)  # fmt: skip
def test_the_rules_follow_the_corpus_by_shape(corpus, text, expected):
    given_sentences = [sentence.split() for sentence in corpus.split("|")]
    words = Counter(corpus.replace("|", "").split())
    splitter = make_splitter(words, sentences=SentenceCounts.of(given_sentences))
    assert " | ".join(" ".join(one.forms) for one in sentences(splitter, text)) == expected


@pytest.mark.parametrize(
    ("vocabulary", "expected"),
    [
        (PENN, "`` He -LRB- I -RRB- said ` do ' -- it 's ... '' café"),
        (WEB, '" He ( I ) said ‘ do ’ - it \'s … " café'),
    ],
)
def test_words_are_looked_up_as_the_vocabulary_spells_them(vocabulary, expected):
    splitter = rules(vocabulary)
    (sentence,) = sentences(splitter, "“He (I) sa\u00adid ‘do’—it’s…” cafe\u0301")
    assert splitter.spell(sentence) == expected.split()


@cache
def splitter_of(kind):
    return rules(kind) if " " in kind else Model.load(FIXTURES / "v2-hmm-tokenizer.pkl").splitter()


BITS = [
    *" \n\r\t.'\"-?:/@1aÀ。字\u0301\u200d\u200b\u200f\u2029\ufeff\udc80İ🇫👍",
    "del",
    "à",
    "n't",
    "http://",
    "10",
]
TEXTS = st.text() | st.lists(st.sampled_from(BITS), max_size=60).map("".join)
SPLITTERS = pytest.mark.parametrize("kind", [PENN, WEB, "learned"], ids=["penn", "web", "learned"])


@pytest.fixture
def small_windows(monkeypatch):
    for name, size in {"WINDOW": 24, "MARGIN": 6, "LONGEST_SENTENCE": 5}.items():
        monkeypatch.setattr(stream, name, size)


@SPLITTERS
@settings(max_examples=150)
@given(text=TEXTS)
@example(text="x" * 99 + " " * 99 + "à" * 3)
def test_offsets_cover_all_but_white_space_once_and_in_order(kind, text, small_windows):
    found, splitter, spaced = [], splitter_of(kind), text.replace("\u200b", " ")
    for sentence in sentences(splitter, text):
        assert sentence.text == text[sentence.start : sentence.end]
        assert len(splitter.spell(sentence)) == len(sentence.forms) and all(sentence.forms)
        found += [i for span in sentence.spans for i in range(*span) if not spaced[i].isspace()]
        for numbers, span in sentence.tokens():
            assert len(numbers) > 1 or sentence.forms[numbers[0]] == text[slice(*span)]
    assert found == [i for i, character in enumerate(spaced) if not character.isspace()]


@SPLITTERS
@given(text=TEXTS, size=st.integers(1, 9))
@example(text="a\r\n\r\nb\r\nc\r\n\r\nd", size=1)
def test_the_portions_make_no_difference(kind, text, size, small_windows):
    portions = [text[i : i + size] for i in range(0, len(text), size)]
    assert sentences(splitter_of(kind), *portions) == sentences(splitter_of(kind), text)


@pytest.mark.parametrize("unit", ["so it goes ", "x", "字", " ", "a.", "So. "])
def test_an_endless_paragraph_is_read_a_window_at_a_time(unit):
    portion, read, fed, lag = unit * (10_000 // len(unit)), [], [], 0

    def cut(texts):
        read.extend(map(len, texts))
        return rules(PENN).cut(texts)

    def portions():
        for _ in range(10):
            fed.append(len(portion))
            yield portion

    for some in rules(PENN)._replace(cut=cut).split(portions()):
        assert all(len(sentence.forms) <= stream.LONGEST_SENTENCE for sentence in some)
        lag = max(lag, sum(fed) - some[-1].end if some else 0)
    assert max(read) <= stream.WINDOW and sum(read) < 2 * sum(fed) and lag <= stream.WINDOW


def test_windows_do_not_move_the_sentences():
    found = sentences(rules(PENN), "Ms. Ode won't\npay $4.50. " * 2_000)
    assert [sentence.line for sentence in found] == [*range(1, 2_001)]
    assert {len(sentence.forms) for sentence in found} == {8}
    assert [sentence.opens_paragraph for sentence in found] == [True] + [False] * 1_999


@pytest.mark.parametrize(
    ("token", "words", "pieces"),
    [("don't", "do n't", "do|n't"), ("del", "de el", "d|el"), ("à", "a a", "à|")],
)
def test_a_multiword_token_is_shared_out(token, words, pieces):
    assert "|".join(token[a:b] for a, b in divide_span(0, len(token), words.split())) == pieces
