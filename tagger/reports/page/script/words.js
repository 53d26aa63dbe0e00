// A word with its tags under it, and the box that opens on hover or focus.
const MOST_FILES_IN_A_TIP = 12;

/** `against` is another tag, if what that lacks is to be marked. */
function tagLine(tag, verdict, { against = UNTAGGED, before, after } = {}) {
  const sign = { good: "✓ ", bad: "✗ " }[verdict];
  const name = [UNTAGGED, tag].includes(against) ? isolated(shortName(tag)) : contrasted(tag, against);
  return html("span", { class: `tag ${verdict}`, dir: "ltr" }, before, sign, name, after);
}

function tagLines(sentence, i) {
  const [gold, own] = [sentence.gold[i], predicted(sentence, i)];
  const verdict = (tag) => (gold === UNTAGGED ? "" : tag === gold ? "good" : "bad");
  const correction = (...tags) => ![UNTAGGED, ...tags].includes(gold) && tagLine(gold, "good", { against: own });
  if (differs(sentence, i)) {
    const both = [own, rival(sentence, i)];
    const lines = both.map((tag, which) => tagLine(tag, verdict(tag), {
      against: verdict(tag) === "bad" ? gold : both[1 - which],
      before: [html("b", { class: "letter" }, "AB"[which]), " "],
    }));
    return [lines, correction(...both)];
  }
  const telling = HAS_CHANCES && (isWrong(sentence, i) || sureness(sentence, i) < 0.9);
  const after = telling && html("small", {}, ` ${percent(sureness(sentence, i))}`);
  return [tagLine(own, isWrong(sentence, i) ? "bad" : "", { against: gold, after }), correction(own)];
}

/** With entity tags, the rows of `spans` take the place of the tags, but for a mistake that they do not show. */
function wordButton(sentence, i, found, spans) {
  const wordClass = sentence.classes?.[i] ? CLASSES[sentence.classes[i]] : "";
  const spansSuffice = spans && (!isWrong(sentence, i) || spans.flat().some((span) => span.verdict && covers(span, i)));
  const marks = { wrong: isWrong(sentence, i), differs: differs(sentence, i), spanned: spansSuffice, found };
  const kinds = ["word", wordClass, ...Object.keys(marks).filter((name) => marks[name])];
  const open = ({ currentTarget }) => showTip(currentTarget, sentence, i);
  const rank = suspectRank(sentence, i);
  return html(
    "button",
    {
      class: kinds.join(" "),
      "aria-describedby": "tip",
      onmouseenter: open,
      onfocus: open,
      onmouseleave: hideTip,
      onblur: hideTip,
      onclick: () => HAS_CHANCES && showTrellis(sentence, i),
    },
    html("bdi", { class: "form" }, sentence.words[i]),
    spans && spanPieces(spans, i),
    !spansSuffice && tagLines(sentence, i),
    wordClass && !spans && html("span", { class: "class" }, wordClass),
    rank && html("span", { class: "suspect" }, `suspect ${rank}`),
  );
}

function tipRows(sentence, i) {
  const [gold, cell] = [sentence.gold[i], (...content) => html("td", {}, content)];
  const name = (tag) => cell(isolated(DATA.tags[tag]));
  if (HAS_CHANCES) {
    const roles = (tag) => [tag === predicted(sentence, i) && "chosen", tag === gold && "gold"].filter(Boolean);
    return likeliest(sentence, i).map(([tag, chance]) =>
      [name(tag), cell(bar(chance)), numberCell(percent(chance)), numberCell(roles(tag).join(", "))]);
  }
  const files = [...new Set([state.shown, state.other, ...DATA.taggings.keys()])].slice(0, MOST_FILES_IN_A_TIP);
  const rows = files.map((file) => [cell(isolated(DATA.taggings[file].name)), name(sentence.tags[file][i])]);
  return gold === UNTAGGED ? rows : [[cell("gold"), name(gold)], ...rows];
}

let tipAnchor = null;

function showTip(button, sentence, i) {
  const kind = sentence.classes?.[i];
  const about = kind !== undefined && html("span", { class: "hint" }, ` ${CLASSES[kind]}: ${CLASS_MEANINGS[kind]}`);
  byId("tip").replaceChildren(
    html("p", {}, html("b", {}, isolated(sentence.words[i])), about),
    html("table", {}, tipRows(sentence, i).map((cells) => html("tr", {}, cells))),
  );
  tipAnchor = button;
  byId("tip").hidden = false;
  placeTip();
}

/** Put it under its word, or above if it would not fit, and within the window's sides. */
function placeTip() {
  if (!tipAnchor) return;
  const [tip, word] = [byId("tip"), tipAnchor.getBoundingClientRect()];
  const left = word.left + (word.width - tip.offsetWidth) / 2;
  const fits = word.bottom + tip.offsetHeight + 8 < innerHeight;
  tip.style.left = `${Math.max(4, Math.min(left, document.documentElement.clientWidth - tip.offsetWidth - 4))}px`;
  tip.style.top = `${fits ? word.bottom + 4 : word.top - tip.offsetHeight - 4}px`;
}

function hideTip() {
  tipAnchor = null;
  byId("tip").hidden = true;
}
