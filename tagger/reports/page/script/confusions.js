// The confusions: a matrix of the most confused tags, or a list of pairs, which suits any tag set.
const MATRIX = {
  mostTags: 25, longestName: 22, manyTags: 100, smallestCell: 22, largestCell: 56,
  hot: 62, coolestHot: 90, // between these, in percent, neither dark nor light text has enough contrast
};
const MOST_PAIRS = 200;
let view = null;

const cells = () => DATA.taggings[state.shown].cells;
const mistakes = () => cells().filter(([gold, found]) => gold !== found).sort((a, b) => b[2] - a[2]);
const describe = ([gold, found, count]) =>
  `gold ${DATA.tags[gold]}, predicted ${DATA.tags[found]}: ${counted(count, "word")}`;

/** Return the tags that are in the most mistakes, in order of that. */
function matrixTags() {
  const weights = new Map(DATA.taggings[state.shown].scores.map(({ tag }) => [tag, 0]));
  for (const [gold, found, count] of mistakes()) {
    for (const tag of [gold, found]) weights.set(tag, weights.get(tag) + count);
  }
  return [...weights.keys()].sort((a, b) => weights.get(b) - weights.get(a)).slice(0, MATRIX.mostTags);
}

function label(tag) {
  const letters = [...shortName(tag)];
  return letters.length > MATRIX.longestName ? `${letters.slice(0, MATRIX.longestName - 1).join("")}…` : shortName(tag);
}

function matrix(tags) {
  const counts = new Map(cells().map(([gold, found, count]) => [`${gold} ${found}`, count]));
  const [worst, buttons] = [mistakes()[0]?.[2] ?? 1, []];
  const cell = (gold, found) => {
    const count = counts.get(`${gold} ${found}`) ?? 0;
    const share = gold === found || !count ? 0 : 12 + 88 * Math.sqrt(count / worst);
    const heat = share > MATRIX.hot ? Math.max(share, MATRIX.coolestHot) : share;
    const title = describe([gold, found, count]);
    const text = count >= 1000 ? count.toLocaleString("en", { notation: "compact", maximumFractionDigits: 0 }) : count || "";
    const kinds = { agreed: gold === found, hot: heat > MATRIX.hot, long: String(text).length > 2 };
    const looks = { class: Object.keys(kinds).filter((kind) => kinds[kind]).join(" "), "--heat": `${heat}%` };
    buttons.push(filterButton({ cell: [gold, found] }, { ...looks, title, "aria-label": title }, text));
    return html("td", {}, buttons.at(-1));
  };
  const upright = tags.some((tag) => shortName(tag).length > 2) ? "upright" : "";
  const heading = (tag, scope, kind) => html("th", { scope, class: kind, title: DATA.tags[tag] }, isolated(label(tag)));
  const rows = tags.map((gold) => [heading(gold, "row", ""), tags.map((found) => cell(gold, found))]);
  const room = byId("matrix").clientWidth - Math.max(...widths(tags.map(label))) - 10;
  const size = Math.max(MATRIX.smallestCell, Math.min(MATRIX.largestCell, Math.floor(room / tags.length) - 1));
  const looks = { class: size > 38 ? "matrix few" : "matrix", "--cell": `${size}px` };
  const grid = table(["", ...tags.map((tag) => heading(tag, "col", upright))], rows, looks);
  arrowKeys(grid, buttons, { ArrowRight: 1, ArrowLeft: -1, ArrowDown: tags.length, ArrowUp: -tags.length });
  return grid;
}

function pairList(pairs) {
  const inFull = ({ text }) => text;
  const buttons = pairs.map((pair) =>
    filterButton({ cell: pair.slice(0, 2) }, { class: "link", "aria-label": describe(pair) }, whole(pair[2])));
  const rows = pairs.map(([gold, found, count], i) => [
    html("td", {}, contrasted(gold, found, inFull)),
    html("td", {}, contrasted(found, gold, inFull)),
    numberCell(buttons[i]),
    html("td", {}, bar(count / pairs[0][2])),
  ]);
  return clickableRows(table(["gold", "predicted", numberHeading("words"), ""], rows, { class: "pairs errors" }), buttons);
}

function showConfusions() {
  const [tags, total] = [matrixTags(), DATA.taggings[state.shown].scores.length];
  view ??= total > MATRIX.manyTags || tags.some((tag) => label(tag) !== shortName(tag)) ? "list" : "matrix";
  const query = folded(byId("tag-search").value.trim());
  const hasQuery = (tag) => [DATA.tags[tag], shortName(tag)].some((name) => folded(name).includes(query));
  const pairs = mistakes().filter(([gold, found]) => hasQuery(gold) || hasQuery(found));
  const notes = {
    matrix: ["Rows are gold tags, and columns predicted. Choose a cell to see its sentences.",
      total > tags.length && `These are the ${tags.length} most confused of ${whole(total)} tags; the list has the others.`],
    list: [`${counted(pairs.length, "pair")} of tags, the commonest first. Choose one to see its sentences.`,
      pairs.length > MOST_PAIRS && `Search to see more than the first ${MOST_PAIRS}.`],
  };
  byId("confusions").hidden = false;
  for (const button of byId("views").children) button.setAttribute("aria-pressed", button.value === view);
  byId("tag-search").hidden = view !== "list";
  byId("confusions-note").textContent = [COMPARING && "For file A.", ...notes[view]].filter(Boolean).join(" ");
  byId("matrix").classList.toggle("tall", view === "list");
  byId("matrix").replaceChildren(view === "list" ? pairList(pairs.slice(0, MOST_PAIRS)) : matrix(tags));
}
