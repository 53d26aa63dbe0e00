// What the reader has chosen, and which words pass. A word must pass every filter that is set.
const NO_FILTERS = {
  cell: null, // a gold tag and a predicted one
  tag: null,
  word: null,
  feature: null, // a name, and perhaps a gold value and a predicted one
  entity: null, // a type and a fault, of which either may be "" for any
  suspect: null, // a rank
  query: "",
  only: "all",
  wordClass: "all",
};
const AT_FIRST = { ...NO_FILTERS, wholeWords: true, sort: DATA.sort ?? "file", shown: 0, other: COMPARING ? 1 : 0 };
const state = { ...AT_FIRST };
const listeners = [];

function choose(changes) {
  Object.assign(state, changes);
  for (const listener of listeners) listener(changes);
}

const isChosen = (choices) => Object.keys(choices).every((key) => JSON.stringify(state[key]) === JSON.stringify(choices[key]));
const clear = (...keys) => choose(Object.fromEntries(keys.map((key) => [key, NO_FILTERS[key]])));

const predicted = (sentence, i) => sentence.tags[state.shown][i];
const rival = (sentence, i) => sentence.tags[state.other][i];
const differs = (sentence, i) => predicted(sentence, i) !== rival(sentence, i);
const isWrong = (sentence, i) => ![UNTAGGED, predicted(sentence, i)].includes(sentence.gold[i]);
const sureness = (sentence, i) => chanceOf(sentence, i, predicted(sentence, i));
const covers = ({ start, end }, i) => start <= i && i < end;

// The menu of words to show. Each choice says whether it applies to this page.
const ONLY = {
  all: { label: "All words", applies: true, test: () => true },
  mistakes: { label: "Mistakes", applies: HAS_GOLD, test: isWrong },
  suspects: { label: "Suspects", applies: SUSPECTS.length > 0, test: (s, i) => suspectRank(s, i) > 0 },
  differing: { label: "A and B differ", applies: COMPARING, test: differs },
  first: { label: "Only A is right", applies: COMPARING, test: (s, i) => differs(s, i) && predicted(s, i) === s.gold[i] },
  second: { label: "Only B is right", applies: COMPARING, test: (s, i) => differs(s, i) && rival(s, i) === s.gold[i] },
};
const WORD_CLASSES = {
  all: { label: "Any class", applies: true },
  ...Object.fromEntries(CLASSES.map((name) => [name, { label: `Only ${name}`, applies: HAS_CLASSES }])),
};

function hasWrongFeature(gold, found, [feature, ...values]) {
  if (gold === UNTAGGED) return false;
  const own = [valueOf(gold, feature), valueOf(found, feature)];
  return own[0] !== own[1] && values.every((value, side) => value === own[side]);
}

/** Return those of a sentence's errors of entities that the filter asks for. */
function chosenEntities(sentence) {
  const [type, fault] = state.entity;
  const errors = sentence.entities?.errors[state.shown] ?? [];
  return errors.filter((error) => ["", error.type].includes(type) && ["", error.fault].includes(fault));
}

function passes(sentence, i) {
  const { cell, tag, word, feature, entity, suspect, only, wordClass } = state;
  const [gold, found] = [sentence.gold[i], predicted(sentence, i)];
  return (
    (!cell || (cell[0] === gold && cell[1] === found)) &&
    (tag === null || tag === gold || tag === found) &&
    (word === null || word === sentence.words[i]) &&
    (!feature || hasWrongFeature(gold, found, feature)) &&
    (!entity || chosenEntities(sentence).some((error) => covers(error, i))) &&
    (suspect === null || suspect === suspectRank(sentence, i)) &&
    (wordClass === "all" || wordClass === CLASSES[sentence.classes[i]]) &&
    ONLY[only].test(sentence, i)
  );
}
