// The scores of each tag.
const MEASURES = { support: "gold", precision: "precision", recall: "recall", f1: "F1" };
let tagOrder = { key: "support", sign: -1 };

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
