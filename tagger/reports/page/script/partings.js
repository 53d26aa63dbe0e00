// Why Viterbi chose as it did: the scores of its path and of the gold path, where the two part.
const signed = (score) => `${score < 0 ? "−" : "+"}${Math.abs(score).toFixed(2)}`;
const scoreText = (score) => (score === -Infinity ? "−∞" : signed(score).replace("+", ""));

/** Return one path's steps through a parting, each with what it is and its log score. */
function stepsAlong(sentence, { start, before, order }, { tags, transitions, emissions }) {
  const names = [...Array(order - before.length).fill("BOS"), ...[...before, ...tags].map(shortName), "EOS"];
  return transitions.flatMap((score, j) => {
    const history = names.slice(j, j + order).join(", ");
    const transition = { text: [isolated(history), " → ", isolated(names[j + order])], score: score ?? -Infinity };
    if (j === tags.length) return [transition];
    const word = sentence.words[start + j] ?? "…";
    const text = [isolated(names[j + order]), " emits ", isolated(word)];
    return [transition, { text, score: emissions[j] ?? -Infinity, tag: tags[j] }];
  });
}

function verdictOn(ours, gold) {
  const lead = ours - gold;
  if (ours === -Infinity) return "Viterbi's path has probability 0 here too, or the model has overruled it.";
  if (gold === -Infinity) return "The gold path takes a step of probability 0, so Viterbi could not choose it.";
  if (Math.abs(lead) < 0.005) return "The two paths are as good as tied. An exact tie goes to the tag seen first in training.";
  if (lead < 0) return "The gold path scores more, but the search never tried it, as this model prunes unlikely tags first.";
  const times = Math.exp(lead).toLocaleString("en", { maximumSignificantDigits: 3, notation: lead > 20 ? "scientific" : "standard" });
  return `Viterbi's path leads by ${lead.toFixed(2)}, so it is ${times} times as likely as the gold path.`;
}

/** Return the words at which the two paths have different tags. */
const partedWords = ({ start, viterbi, gold }) => gold.tags.flatMap((tag, j) => (tag === viterbi.tags[j] ? [] : [start + j]));

/** Explain a gold tag whose circle is larger than that of Viterbi's. */
function largerCircleNote(sentence, parting) {
  const viterbi = viterbiPath(sentence);
  const isLarger = (i) => i < viterbi.length && chanceOf(sentence, i, sentence.gold[i]) > chanceOf(sentence, i, viterbi[i]);
  const i = partedWords(parting).find(isLarger);
  return i !== undefined && html("p", { class: "notice" },
    "At ", isolated(sentence.words[i]), ", the gold tag has the larger circle. A circle adds up all the paths through ",
    "its tag, but Viterbi takes the one best path. The posterior decoder goes by the circles.");
}

function partingSection(sentence, parting) {
  const [ours, gold] = [parting.viterbi, parting.gold].map((path) => stepsAlong(sentence, parting, path));
  const totals = { ours: 0, gold: 0 };
  const leadText = () => (totals.ours === -Infinity ? "" : totals.gold === -Infinity ? "+∞" : signed(totals.ours - totals.gold));
  const rows = [];
  ours.forEach((step, i) => {
    if (step.tag !== undefined && step.tag === gold[i].tag) return; // both have this emission
    totals.ours += step.score;
    totals.gold += gold[i].score;
    const cells = [step, gold[i]].map(({ text, score }) => [html("td", {}, text), numberCell(scoreText(score))]);
    rows.push([cells, numberCell(leadText())]);
  });
  const sums = [totals.ours, totals.gold].map((total) => [html("td", {}, "total"), numberCell(scoreText(total))]);
  rows.push([sums, numberCell(leadText())]);
  const headings = ["Viterbi path", numberHeading("score"), "gold path", numberHeading("score"), numberHeading("lead")];
  const words = partedWords(parting).map((i) => sentence.words[i] ?? "…").join(" ");
  return html("div", { class: "parting" },
    html("h3", {}, "The paths part at ", html("q", {}, isolated(words))),
    html("div", { class: "scroll" }, table(headings, rows)),
    html("p", { class: "verdict" }, verdictOn(totals.ours, totals.gold)),
    largerCircleNote(sentence, parting));
}

/** Return a section for each parting, with that of word `at` first, and a note for each tag that has no score. */
function partingSections(sentence, at) {
  const partings = sentence.partings ?? [];
  const isChosenOne = (parting) => partedWords(parting).includes(at);
  const inOrder = [...partings.filter(isChosenOne), ...partings.filter((parting) => !isChosenOne(parting))];
  const parted = new Set(partings.flatMap(partedWords));
  const viterbi = viterbiPath(sentence);
  const unscored = [...sentence.gold.keys()].filter((i) => ![UNTAGGED, viterbi[i]].includes(sentence.gold[i]) && !parted.has(i));
  const notes = unscored.map((i) => html("p", { class: "notice" },
    "The model has no score for ", isolated(shortName(sentence.gold[i])), " at ", isolated(sentence.words[i]),
    ". It never saw that tag in training, or the tag is not among the word's candidates."));
  const hint = "Each score is a natural log: of a probability in an HMM, and of a potential in a CRF. " +
    "The lead is Viterbi's total so far, less the gold path's.";
  return [...notes, ...inOrder.map((one) => partingSection(sentence, one)), ...(partings.length ? [html("p", { class: "hint" }, hint)] : [])];
}
