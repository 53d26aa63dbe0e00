// A word with its tags under it, and the box that opens on hover or focus.
const MOST_FILES_IN_A_TIP = 12;

function tagLine(tag, verdict, before, after) {
  const mark = { good: "✓ ", bad: "✗ " }[verdict];
  return html("span", { class: `tag ${verdict}`, dir: "ltr" }, before, mark, isolated(shortName(tag)), after);
}

function tagLines(sentence, i) {
  const [gold, own] = [sentence.gold[i], predicted(sentence, i)];
  const verdict = (tag) => (gold === UNTAGGED ? "" : tag === gold ? "good" : "bad");
  const correction = (...tags) => ![UNTAGGED, ...tags].includes(gold) && tagLine(gold, "good");
  if (differs(sentence, i)) {
    const both = [own, rival(sentence, i)];
    const letter = (which) => [html("b", { class: "letter" }, "AB"[which]), " "];
    return [both.map((tag, which) => tagLine(tag, verdict(tag), letter(which))), correction(...both)];
  }
  const telling = HAS_CHANCES && (isWrong(sentence, i) || sureness(sentence, i) < 0.9);
  const chance = telling && html("small", {}, ` ${percent(sureness(sentence, i))}`);
  return [tagLine(own, isWrong(sentence, i) ? "bad" : "", null, chance), correction(own)];
}

function wordButton(sentence, i, found) {
  const wordClass = sentence.classes?.[i] ? CLASSES[sentence.classes[i]] : "";
  const marks = { wrong: isWrong(sentence, i), differs: differs(sentence, i), found };
  const kinds = ["word", wordClass, ...Object.keys(marks).filter((name) => marks[name])];
  const open = ({ currentTarget }) => showTip(currentTarget, sentence, i);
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
    tagLines(sentence, i),
    wordClass && html("span", { class: "class" }, wordClass),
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
