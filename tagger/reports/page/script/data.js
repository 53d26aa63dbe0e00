// What the page was given. The scripts share one scope.
//
// A tag is a number in DATA.tags. A sentence has its number `n`, its `line`, its `length`, perhaps a
// `file`, and lists that run over its words: `words`, `gold`, and in `tags` one for each tagging. With
// a model it has `classes`, and with entity tags, `entities`. From a model's own run it has `chances`,
// its `confidence`, its `partings`, and `viterbi` if that is another path.
const DATA = JSON.parse(document.getElementById("data").textContent);
const SENTENCES = JSON.parse(document.getElementById("sentence-data").textContent);

const UNTAGGED = -1;
const CLASSES = ["known", "seen", "novel"];
const CLASS_MEANINGS = ["tagged in training", "only untagged in training", "not in training"];
const HAS_GOLD = DATA.taggings[0].cells.length > 0;
const HAS_CLASSES = SENTENCES.some((sentence) => sentence.classes);
const HAS_CHANCES = SENTENCES.some((sentence) => sentence.chances);
const COMPARING = DATA.taggings.length > 1;
const SUSPECTS = DATA.suspects ?? [];

/** Return a word's likeliest tags, as pairs of a tag and its probability. */
function likeliest(sentence, i) {
  const flat = sentence.chances[i];
  return flat.flatMap((tag, place) => (place % 2 ? [] : [[tag, flat[place + 1]]]));
}

const viterbiPath = (sentence) => sentence.viterbi ?? sentence.tags[0];
const chanceOf = (sentence, i, wanted) => likeliest(sentence, i).find(([tag]) => tag === wanted)?.[1] ?? 0;

const SUSPECT_RANKS = new Map(SUSPECTS.map((one, place) => [`${one.sentence} ${one.position - 1}`, place + 1]));

/** Return a word's place among the suspects, from 1, if it is one. */
const suspectRank = (sentence, i) => SUSPECT_RANKS.get(`${sentence.n} ${i}`);

const RIGHT_TO_LEFT = /[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\u{10800}-\u{10fff}\u{1e800}-\u{1efff}]/u;

/** A sentence runs the way of most of its words. */
function direction(sentence) {
  const lettered = sentence.words.filter((word) => /\p{L}/u.test(word));
  return 2 * lettered.filter((word) => RIGHT_TO_LEFT.test(word)).length > lettered.length ? "rtl" : "ltr";
}
