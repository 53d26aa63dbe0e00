// The list of sentences: its filters, its search and its order.
const SENTENCES_AT_ONCE = 25;

// Each choice has a label, whether it applies to this page, and a test or a rank for a word.
const ONLY = {
  all: ["All words", true, () => true],
  mistakes: ["Mistakes", HAS_GOLD, isWrong],
  differing: ["A and B differ", COMPARING, differs],
  first: ["Only A is right", COMPARING, (s, i) => differs(s, i) && predicted(s, i) === s.gold[i]],
  second: ["Only B is right", COMPARING, (s, i) => differs(s, i) && rival(s, i) === s.gold[i]],
};
const WORD_CLASSES = {
  all: ["Any class", true],
  ...Object.fromEntries(CLASSES.map((name) => [name, [`Only ${name}`, HAS_CLASSES]])),
};
const greatest = (rank) => (s, found) => Math.max(...found.map((i) => rank(s, i)));
const SORTS = {
  file: ["In the file's order", true, () => 0],
  surest: ["Surest mistake first", HAS_GOLD && HAS_CHANCES, greatest((s, i) => (isWrong(s, i) ? sureness(s, i) : -1))],
  unsure: ["Least sure word first", HAS_CHANCES, greatest((s, i) => -sureness(s, i))],
  most: ["Most mistakes first", HAS_GOLD, (s, found) => found.filter((i) => isWrong(s, i)).length],
};

const folded = (text) => text.normalize("NFC").toLowerCase();

/** Return a function from a sentence to the positions of the words that the query finds. */
function searcher(text) {
  const query = text.trim().replace(/\s+/g, " ");
  const slash = query.lastIndexOf("/");
  const tag = slash < 0 ? UNTAGGED : DATA.tags.indexOf(query.slice(slash + 1));
  const [word, phrase] = [folded(query.slice(0, slash)), folded(query)];
  return (sentence) => {
    if (!query) return [...sentence.words.keys()];
    const words = (sentence.folded ??= sentence.words.map(folded));
    const [line, starts] = [words.join(" "), []];
    for (let at = line.indexOf(phrase); at >= 0; at = line.indexOf(phrase, at + 1)) starts.push(at);
    let end = -1;
    return [...words.keys()].filter((i) => {
      const start = end + 1;
      end = start + words[i].length;
      const tagged = tag !== UNTAGGED && [sentence.gold[i], predicted(sentence, i)].includes(tag);
      return (tagged && [words[i], ""].includes(word)) || starts.some((at) => at < end && at + phrase.length > start);
    });
  };
}

function passes(sentence, i) {
  const { cell, tag, word, only, wordClass } = state;
  const pair = [sentence.gold[i], predicted(sentence, i)];
  return (
    (!cell || (cell[0] === pair[0] && cell[1] === pair[1])) &&
    (tag === null || pair.includes(tag)) &&
    (word === null || word === sentence.words[i]) &&
    (wordClass === "all" || wordClass === CLASSES[sentence.classes[i]]) &&
    ONLY[only][2](sentence, i)
  );
}

let waiting = []; // sentences that pass the filters, and are not yet shown

function showSentences() {
  const [search, rank] = [searcher(state.query), SORTS[state.sort][2]];
  waiting = SENTENCES.map((sentence) => ({ sentence, found: search(sentence).filter((i) => passes(sentence, i)) }))
    .filter(({ found }) => found.length)
    .map((match) => ({ ...match, rank: rank(match.sentence, match.found) }))
    .sort((a, b) => b.rank - a.rank);
  const words = waiting.reduce((total, { found }) => total + found.length, 0);
  const where = DATA.leftOut.all ? " on this page" : "";
  byId("count").textContent = `${counted(words, "word")} in ${counted(waiting.length, "sentence")}${where}`;
  byId("chips").replaceChildren(...chips());
  byId("list").replaceChildren();
  byId("found").scrollTop = 0;
  hideTip();
  showMore();
}

function chips() {
  const name = (tag) => isolated(shortName(tag));
  const labels = {
    cell: state.cell && ["gold ", name(state.cell[0]), ", predicted ", name(state.cell[1])],
    tag: state.tag !== null && ["tag ", name(state.tag)],
    word: state.word !== null && ["word ", isolated(state.word)],
  };
  const chip = (key) => html("button", { title: "Clear this filter", onclick: () => choose({ [key]: null }) }, labels[key], " ×");
  return Object.keys(labels).filter((key) => labels[key]).map(chip);
}

function showMore() {
  const items = waiting.splice(0, SENTENCES_AT_ONCE).map(sentenceItem);
  byId("list").append(...items);
  byId("more").hidden = !waiting.length;
  return items;
}

function sentenceItem({ sentence, found }) {
  const [marked, dir] = [new Set(isChosen(NO_FILTERS) ? [] : found), direction(sentence)];
  const buttons = sentence.words.map((_, i) => wordButton(sentence, i, marked.has(i)));
  const words = html("div", { class: "words", dir }, buttons);
  const onward = dir === "rtl" ? -1 : 1;
  arrowKeys(words, buttons, { ArrowRight: onward, ArrowLeft: -onward }, buttons[found[0]]);
  const cut = sentence.length > buttons.length ? `, the first ${buttons.length} of its ${whole(sentence.length)} words` : "";
  const about = html("span", {}, `Sentence ${whole(sentence.n)}, line ${whole(sentence.line)}${cut}`);
  const trellis = { class: "link", tabindex: -1, onclick: () => showTrellis(sentence, found[0]) };
  return html("li", {}, html("div", { class: "about" }, about, HAS_CHANCES && html("button", trellis, "Trellis")), words);
}

function showLeftOut() {
  const { all, withMistakes } = DATA.leftOut;
  let kept = COMPARING ? "those with differences and mistakes" : "those with mistakes";
  if (HAS_CHANCES) kept = "those with the surest mistakes";
  const which = HAS_GOLD ? `, preferring ${kept}. Of the ${whole(all)} left out, ${whole(withMistakes)} have mistakes` : "";
  byId("left-out").textContent =
    `To stay small, this page has ${whole(SENTENCES.length)} of the ${whole(SENTENCES.length + all)} sentences` +
    `${which}. The report and the tables of tags count them all.`;
  byId("left-out").hidden = !all;
}
