// The given tags that are likeliest to be wrong.
function showSuspects() {
  const hasFiles = SENTENCES.some((sentence) => sentence.file);
  const buttons = SUSPECTS.map(({ word }, place) => filterButton({ suspect: place + 1 }, { class: "link" }, isolated(word)));
  const rows = SUSPECTS.map(({ file, line, given, predicted, context }, place) => [
    numberCell(place + 1),
    html("td", {}, buttons[place], html("div", { class: "hint" }, isolated(context))),
    html("td", {}, contrasted(given, predicted)),
    html("td", {}, contrasted(predicted, given)),
    html("td", { class: hasFiles ? "" : "number" }, hasFiles && [isolated(file), ":"], line),
  ]);
  const headings = [numberHeading(""), "word", "given", "predicted", hasFiles ? "line" : numberHeading("line")];
  const list = rows.length ? clickableRows(table(headings, rows), buttons) : "The models dispute no given tag.";
  byId("suspects").querySelector(".scroll").replaceChildren(list);
  byId("suspects").hidden = false;
}
