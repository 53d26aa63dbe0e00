// What the page was given, and what the reader has chosen. The scripts share one scope.
//
// A tag is a number in DATA.tags. A sentence has its number `n`, its `line` and its `length`, and
// lists that run over its words: `words`, `gold`, and in `tags` one for each tagging. With a model
// it has `classes`. From a model's own run it has `chances`, and `viterbi` if that is another path.
const DATA = JSON.parse(document.getElementById("data").textContent);
const SENTENCES = JSON.parse(document.getElementById("sentence-data").textContent);

const UNTAGGED = -1;
const CLASSES = ["known", "seen", "novel"];
const CLASS_MEANINGS = ["tagged in training", "only untagged in training", "not in training"];
const HAS_GOLD = DATA.taggings[0].cells.length > 0;
const HAS_CLASSES = SENTENCES.some((sentence) => sentence.classes);
const HAS_CHANCES = SENTENCES.some((sentence) => sentence.chances);
const COMPARING = DATA.taggings.length > 1;

const NO_FILTERS = { cell: null, tag: null, word: null, query: "", only: "all", wordClass: "all" };
const state = { ...NO_FILTERS, sort: "file", shown: 0, other: COMPARING ? 1 : 0 };
const listeners = [];

function choose(changes) {
  Object.assign(state, changes);
  for (const listener of listeners) listener(changes);
}

const predicted = (sentence, i) => sentence.tags[state.shown][i];
const rival = (sentence, i) => sentence.tags[state.other][i];
const differs = (sentence, i) => predicted(sentence, i) !== rival(sentence, i);
const isWrong = (sentence, i) => ![UNTAGGED, predicted(sentence, i)].includes(sentence.gold[i]);

/** Return a word's likeliest tags, as pairs of a tag and its probability. */
function likeliest(sentence, i) {
  const flat = sentence.chances[i];
  return flat.flatMap((tag, place) => (place % 2 ? [] : [[tag, flat[place + 1]]]));
}

const sureness = (sentence, i) => likeliest(sentence, i).find(([tag]) => tag === predicted(sentence, i))[1];

/** Drop the features' names, which leaves NOUN Nom Plur of NOUN¦Case=Nom|Number=Plur. */
function shortName(tag) {
  return DATA.tags[tag].replaceAll("¦_", "").replace(/(^|[|¦])[A-Z][\w[\]]*=(?=.)|¦/g, " ").trim();
}

const RIGHT_TO_LEFT = /[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\u{10800}-\u{10fff}\u{1e800}-\u{1efff}]/u;

/** A sentence runs the way of most of its words. */
function direction(sentence) {
  const lettered = sentence.words.filter((word) => /\p{L}/u.test(word));
  return 2 * lettered.filter((word) => RIGHT_TO_LEFT.test(word)).length > lettered.length ? "rtl" : "ltr";
}
