// The list of sentences: its order, its count, and the filters in force.
const SENTENCES_AT_ONCE = 25;

// Each order ranks a sentence, given the positions of its words that were found. The highest is first.
const greatest = (rank) => (s, found) => Math.max(...found.map((i) => rank(s, i)));
const SORTS = {
  file: { label: "In the file's order", applies: true, rank: () => 0 },
  suspect: {
    label: "Likeliest suspect first",
    applies: SUSPECTS.length > 0,
    rank: greatest((s, i) => 1 / (suspectRank(s, i) ?? Infinity)),
  },
  surest: {
    label: "Surest mistake first",
    applies: HAS_GOLD && HAS_CHANCES,
    rank: greatest((s, i) => (isWrong(s, i) ? sureness(s, i) : -1)),
  },
  doubtful: { label: "Least sure sentence first", applies: HAS_CHANCES, rank: (s) => -s.confidence },
  unsure: { label: "Least sure word first", applies: HAS_CHANCES, rank: greatest((s, i) => -sureness(s, i)) },
  most: { label: "Most mistakes first", applies: HAS_GOLD, rank: (s, found) => found.filter((i) => isWrong(s, i)).length },
};

let waiting = []; // sentences that pass the filters, and are not yet shown

function showSentences() {
  const [search, { rank }] = [searcher(state.query), SORTS[state.sort]];
  waiting = SENTENCES.map((sentence) => ({ sentence, found: search(sentence).filter((i) => passes(sentence, i)) }))
    .filter(({ found }) => found.length)
    .map((match) => ({ ...match, rank: rank(match.sentence, match.found) }))
    .sort((a, b) => b.rank - a.rank);
  const where = DATA.leftOut.all ? " on this page" : "";
  byId("count").textContent = `${countOf(waiting)} in ${counted(waiting.length, "sentence")}${where}`;
  byId("chips").replaceChildren(...chips());
  byId("clear").hidden = isChosen(NO_FILTERS);
  byId("list").replaceChildren();
  byId("found").scrollTop = 0;
  hideTip();
  showMore();
}

/** Count the words that were found or, if entities were asked for, those. */
function countOf(matches) {
  if (!state.entity) return counted(matches.flatMap(({ found }) => found).length, "word");
  const entities = matches.flatMap(({ sentence, found }) =>
    chosenEntities(sentence).filter((error) => found.some((i) => covers(error, i))));
  return counted(entities.length, "entity", "entities");
}

/** Return a button for each filter that has no control of its own. */
function chips() {
  const name = (tag) => isolated(shortName(tag));
  const labels = {
    cell: ([gold, found]) => ["gold ", name(gold), ", predicted ", name(found)],
    tag: (tag) => ["tag ", name(tag)],
    word: (word) => ["word ", isolated(word)],
    feature: ([feature, gold, found]) =>
      ["wrong ", isolated(feature), gold && [": gold ", isolated(gold), ", predicted ", isolated(found)]],
    entity: ([type, fault]) => [type ? isolated(type) : "entities", ": ", FAULTS[fault] ?? "any fault"],
    suspect: (rank) => `suspect ${rank}`,
  };
  const chip = (key) => {
    const onclick = () => {
      clear(key);
      byId("search").focus({ preventScroll: true }); // as this button has gone
    };
    return html("button", { title: "Clear this filter", onclick }, html("span", {}, labels[key](state[key])), html("b", {}, "×"));
  };
  return Object.keys(labels).filter((key) => state[key] !== null).map(chip);
}

function showMore() {
  const items = waiting.splice(0, SENTENCES_AT_ONCE).map(sentenceItem);
  byId("list").append(...items);
  byId("more").hidden = !waiting.length;
  return items;
}

function sentenceItem({ sentence, found }) {
  const [marked, dir] = [new Set(isChosen(NO_FILTERS) ? [] : found), direction(sentence)];
  const spans = sentence.entities && entityRows(sentence);
  const buttons = sentence.words.map((_, i) => wordButton(sentence, i, marked.has(i), spans));
  const words = html("div", { class: "words", dir }, buttons);
  const onward = dir === "rtl" ? -1 : 1;
  arrowKeys(words, buttons, { ArrowRight: onward, ArrowLeft: -onward }, buttons[found[0]]);
  const about = html("span", {},
    `Sentence ${whole(sentence.n)}, `,
    sentence.file && [isolated(sentence.file), ", "],
    `line ${whole(sentence.line)}`,
    sentence.length > buttons.length && `, the first ${buttons.length} of its ${whole(sentence.length)} words`,
    HAS_CHANCES && [", ", html("b", { title: "The probability that all its predicted tags are right" }, percent(sentence.confidence)), " sure"]);
  const firstMistake = found.find((i) => isWrong(sentence, i)) ?? found[0];
  const trellis = { class: "link", tabindex: -1, onclick: () => showTrellis(sentence, firstMistake) };
  return html("li", {}, html("div", { class: "about" }, about, HAS_CHANCES && html("button", trellis, "Trellis")), words);
}

function showLeftOut() {
  const { all, withMistakes } = DATA.leftOut;
  let kept = COMPARING ? "those with differences and mistakes" : "those with mistakes";
  if (HAS_CHANCES) kept = `those with ${SUSPECTS.length ? "suspects, and then " : ""}the surest mistakes`;
  const which = HAS_GOLD
    ? `, preferring ${kept}. Of the ${whole(all)} left out, ${whole(withMistakes)} have mistakes`
    : ", preferring the least sure";
  byId("left-out").textContent =
    `To stay small, this page has ${whole(SENTENCES.length)} of the ${whole(SENTENCES.length + all)} sentences` +
    `${which}. The report and the tables count them all.`;
  byId("left-out").hidden = !all;
}
