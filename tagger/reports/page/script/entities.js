// Entities: drawn as spans under their words, and counted by how they went wrong.
const FAULTS = { missed: "missed", spurious: "spurious", wrong_type: "wrong type", wrong_boundary: "wrong boundary" };

const isSameEntity = (a, b) => a.type === b.type && a.start === b.start && a.end === b.end;
const hasEntity = (entities, entity) => entities.some((one) => isSameEntity(one, entity));
const overlap = (a, b) => a.start < b.end && b.start < a.end;

function faultOfPrediction(entity, gold) {
  if (gold.some(({ start, end }) => start === entity.start && end === entity.end)) return "wrong_type";
  return gold.some((one) => overlap(one, entity)) ? "wrong_boundary" : "spurious";
}

/** Return the rows of spans under a sentence: the predicted ones, any others of file B, and corrections. */
function entityRows(sentence) {
  const { gold, found, errors } = sentence.entities;
  const [own, rivals] = [found[state.shown], found[state.other]];
  const labelled = (sign, entity, fault) => [sign, isolated(entity.type), fault && `, ${FAULTS[fault]}`];
  const asPredicted = (entity, letter) => {
    const isBad = gold !== null && !hasEntity(gold, entity);
    const label = labelled(isBad && "✗ ", entity, isBad && faultOfPrediction(entity, gold));
    return { ...entity, verdict: isBad ? "bad" : "", label: [letter && [html("b", { class: "letter" }, letter), " "], label] };
  };
  const asCorrection = (entity) => {
    const fault = errors[state.shown].find((error) => isSameEntity(error, entity))?.fault;
    const isSaidAbove = own.some((other) => overlap(other, entity));
    return { ...entity, verdict: "good", label: labelled("✓ ", entity, !isSaidAbove && fault) };
  };
  const rows = [
    own.map((entity) => asPredicted(entity, !hasEntity(rivals, entity) && "A")),
    rivals.filter((entity) => !hasEntity(own, entity)).map((entity) => asPredicted(entity, "B")),
    (gold ?? []).filter((entity) => !hasEntity(own, entity)).map(asCorrection),
  ];
  return rows.filter((row) => row.length);
}

/** Return one word's piece of each row's span. A blank keeps a lower piece in its row. */
function spanPieces(rows, i) {
  const spans = rows.map((row) => row.find((span) => covers(span, i)));
  return spans.slice(0, spans.findLastIndex(Boolean) + 1).map((span) => {
    if (!span) return html("span", { class: "span blank" });
    const kinds = ["span", span.verdict, i === span.start && "first", i === span.end - 1 && "last"];
    return html("span", { class: kinds.filter(Boolean).join(" ") }, i === span.start && span.label);
  });
}

function showEntityErrors() {
  const all = DATA.taggings[state.shown].entities;
  byId("entities").hidden = !all;
  if (!all) return;
  const buttons = [];
  const cell = (type, counts, fault) => {
    const label = `${type || "all types"}, ${FAULTS[fault]}: ${whole(counts[fault])}`;
    const looks = { class: "link", "aria-label": label, title: counts.examples?.[fault].join("; ") ?? "" };
    buttons.push(filterButton({ entity: [type, fault] }, looks, whole(counts[fault])));
    return numberCell(buttons.at(-1));
  };
  const rows = [["", all], ...Object.entries(all.types)].map(([type, counts]) => [
    html("th", { scope: "row" }, type ? isolated(type) : "all types"),
    Object.keys(FAULTS).map((fault) => cell(type, counts, fault)),
  ]);
  const grid = table([COMPARING ? "type, in file A" : "type", ...Object.values(FAULTS).map(numberHeading)], rows);
  const across = Object.keys(FAULTS).length;
  arrowKeys(grid, buttons, { ArrowRight: 1, ArrowLeft: -1, ArrowDown: across, ArrowUp: -across });
  byId("entities").querySelector(".scroll").replaceChildren(grid);
}
