// Two files of the reader's choice: the paired test, and the words on which they differ.
const MOST_DIFFERING_WORDS = 200;

/** Say how far B leads A. Each pair's test is given once, so the other order turns it round. */
function testText() {
  const { shown, other } = state;
  if (shown === other) return "Choose two different files.";
  const test = DATA.tests.find(({ first, second }) => first === Math.min(shown, other) && second === Math.max(shown, other));
  if (!test) return "One of these files has no score to compare.";
  const sign = shown < other ? 1 : -1;
  const [low, high] = test.interval.map((end) => sign * end).sort((a, b) => a - b);
  const figure = (points) => `${points < 0 ? "-" : "+"}${Math.abs(points).toFixed(2)}`;
  return `B's ${DATA.measure} less A's: ${figure(sign * test.difference)} (95% interval ${figure(low)} to ${figure(high)}, ` +
    `p = ${Math.max(test.p_value, 1e-4).toFixed(4)}), by a paired test over sentences.`;
}

function showDifferences() {
  const kinds = ["differing", "first", "second"];
  const [totals, byWord] = [[0, 0, 0], new Map()];
  for (const sentence of SENTENCES) {
    sentence.words.forEach((word, i) => {
      if (!differs(sentence, i)) return;
      if (!byWord.has(word)) byWord.set(word, [0, 0, 0]);
      kinds.forEach((kind, column) => {
        for (const counts of [totals, byWord.get(word)]) counts[column] += ONLY[kind].test(sentence, i);
      });
    });
  }
  const words = [...byWord].sort((a, b) => b[1][0] - a[1][0]).slice(0, MOST_DIFFERING_WORDS);
  const buttons = words.map(([word]) => filterButton({ word, only: "differing" }, { class: "link" }, isolated(word)));
  const rows = words.map(([, counts], i) => [html("td", {}, buttons[i]), counts.map((n) => numberCell(whole(n)))]);
  const headings = ["word", ...["differ", "only A right", "only B right"].map(numberHeading)];
  const verdict = (only, column) => filterButton({ only }, {}, `${ONLY[only].label}: ${whole(totals[column])}`);
  const notes = [
    byWord.size > words.length && `These are the commonest ${words.length} of ${whole(byWord.size)} words.`,
    DATA.leftOut.all && "The counts here are of the sentences on this page.",
  ];
  byId("test").textContent = testText();
  byId("verdicts").replaceChildren(...kinds.map(verdict));
  byId("differing-words").replaceChildren(clickableRows(table(headings, rows), buttons));
  byId("differences-note").textContent = notes.filter(Boolean).join(" ");
  byId("differences").hidden = false;
}
