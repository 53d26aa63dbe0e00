// The scores of each tag, and the words on which two files differ.
const MEASURES = { support: "gold", precision: "precision", recall: "recall", f1: "F1" };
const MOST_DIFFERING_WORDS = 200;
let tagOrder = { key: "support", sign: -1 };

/** Let a click anywhere in a row press its button, and the arrows move from row to row. */
function clickableRows(element, buttons) {
  element.classList.add("choices");
  element.tBodies[0].addEventListener("click", ({ target }) => {
    if (!target.closest("button")) target.closest("tr")?.querySelector("button").click();
  });
  arrowKeys(element.tBodies[0], buttons, { ArrowDown: 1, ArrowUp: -1 });
  return element;
}

function showTagScores() {
  const { key, sign } = tagOrder;
  const scores = [...DATA.taggings[state.shown].scores].sort((a, b) => sign * (a[key] - b[key]));
  const headings = Object.entries(MEASURES).map(([measure, label]) => {
    const onclick = () => {
      tagOrder = { key: measure, sign: measure === key ? -sign : -1 };
      showTagScores();
      byId("tag-scores").querySelector("[aria-sort] button").focus();
    };
    const sorted = measure === key ? { "aria-sort": sign < 0 ? "descending" : "ascending" } : {};
    return html("th", { class: "number", ...sorted }, html("button", { class: "link", onclick }, label));
  });
  const buttons = scores.map(({ tag }) => filterButton({ tag }, { class: "link", title: DATA.tags[tag] }, isolated(shortName(tag))));
  const rows = scores.map((score, i) => [
    html("td", {}, buttons[i]),
    numberCell(whole(score.support)),
    [score.precision, score.recall, score.f1].map((figure) => numberCell(figure.toFixed(2))),
    html("td", {}, bar(score.f1 / 100)),
  ]);
  const element = table([COMPARING ? "tag, in file A" : "tag", ...headings, ""], rows);
  byId("tag-scores").querySelector(".scroll").replaceChildren(clickableRows(element, buttons));
  byId("tag-scores").hidden = false;
}

function showDifferences() {
  const kinds = ["differing", "first", "second"];
  const [totals, byWord] = [[0, 0, 0], new Map()];
  for (const sentence of SENTENCES) {
    sentence.words.forEach((word, i) => {
      if (!differs(sentence, i)) return;
      if (!byWord.has(word)) byWord.set(word, [0, 0, 0]);
      kinds.forEach((kind, column) => {
        for (const counts of [totals, byWord.get(word)]) counts[column] += ONLY[kind][2](sentence, i);
      });
    });
  }
  const words = [...byWord].sort((a, b) => b[1][0] - a[1][0]).slice(0, MOST_DIFFERING_WORDS);
  const buttons = words.map(([word]) => filterButton({ word, only: "differing" }, { class: "link" }, isolated(word)));
  const rows = words.map(([, counts], i) => [html("td", {}, buttons[i]), counts.map((n) => numberCell(whole(n)))]);
  const headings = ["word", ...["differ", "only A right", "only B right"].map(numberHeading)];
  const verdict = (only, column) => filterButton({ only, word: null }, {}, `${ONLY[only][0]}: ${whole(totals[column])}`);
  const notes = [
    byWord.size > words.length && `These are the commonest ${words.length} of ${whole(byWord.size)} words.`,
    DATA.leftOut.all && "The counts here are of the sentences on this page.",
  ];
  byId("verdicts").replaceChildren(...kinds.map(verdict));
  byId("differing-words").replaceChildren(clickableRows(table(headings, rows), buttons));
  byId("differences-note").textContent = notes.filter(Boolean).join(" ");
  byId("differences").hidden = false;
}
