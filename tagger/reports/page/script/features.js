// The errors by feature, and by pair of values.
const MOST_VALUE_PAIRS = 200;

function showFeatures() {
  const features = DATA.taggings[state.shown].features;
  byId("features").hidden = !features;
  if (!features) return;
  const buttons = features.map(({ feature }) => filterButton({ feature: [feature] }, { class: "link" }, isolated(feature)));
  const rows = features.map(({ support, count }, i) => [
    html("td", {}, buttons[i]),
    numberCell(whole(support)),
    numberCell(whole(count)),
    html("td", {}, bar(count / features[0].count)),
  ]);
  const headings = [COMPARING ? "feature, in file A" : "feature", numberHeading("gold"), numberHeading("errors"), ""];
  byId("by-feature").replaceChildren(clickableRows(table(headings, rows, { class: "errors" }), buttons));
  showValuePairs();
}

let pairsShownFor;

/** Show the pairs of the chosen feature, or else of all. */
function showValuePairs() {
  pairsShownFor = state.feature?.[0];
  const pairs = DATA.taggings[state.shown].features
    .filter(({ feature }) => [undefined, feature].includes(pairsShownFor))
    .flatMap(({ feature, pairs }) => pairs.map((pair) => ({ feature, ...pair })))
    .sort((a, b) => b.count - a.count)
    .slice(0, MOST_VALUE_PAIRS);
  const buttons = pairs.map(({ feature, gold, predicted, count }) => {
    const label = `${feature}: gold ${gold}, predicted ${predicted}: ${counted(count, "word")}`;
    return filterButton({ feature: [feature, gold, predicted] }, { class: "link", "aria-label": label }, whole(count));
  });
  const rows = pairs.map(({ feature, gold, predicted, words }, i) => [
    [feature, gold, predicted].map((text) => html("td", {}, isolated(text))),
    numberCell(buttons[i]),
    html("td", { class: "examples" }, words.map((word) => [isolated(word), " "])),
  ]);
  const headings = ["feature", "gold", "predicted", numberHeading("errors"), html("th", { class: "examples" }, "commonest words")];
  byId("by-values").replaceChildren(clickableRows(table(headings, rows), buttons));
}

// Choosing a pair leaves its table as it is, so that the next pair is still under the pointer.
listeners.push((changes) => {
  const hasMoved = "feature" in changes && state.feature?.length !== 3 && state.feature?.[0] !== pairsShownFor;
  if (hasMoved && DATA.taggings[state.shown].features) showValuePairs();
});
