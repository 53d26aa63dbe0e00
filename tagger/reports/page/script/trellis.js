// One sentence's trellis: a column for each word, a row for each tag, and the paths through it.
const TRELLIS = { lowest: 24, highest: 38, top: 44, narrowest: 48, allTags: 10, mostRows: 16, faintest: 0.005 };

/** Return a word's tags that are worth a circle, with their probabilities. */
function plausible(sentence, i) {
  const onPath = (tag) => tag === sentence.gold[i] || tag === predicted(sentence, i);
  return likeliest(sentence, i).filter(([tag, chance]) => chance >= TRELLIS.faintest || onPath(tag));
}

/** Return the tags on the paths, and as many of the likeliest others as fit. */
function trellisRows(sentence, paths) {
  if (DATA.tags.length <= TRELLIS.allTags) return [...DATA.tags.keys()];
  const rows = new Set(paths.flatMap(([, , tags]) => tags).filter((tag) => tag !== UNTAGGED));
  const others = sentence.words.flatMap((_, i) => plausible(sentence, i)).sort((a, b) => b[1] - a[1]);
  for (const [tag, chance] of others) if (rows.size < TRELLIS.mostRows || chance >= 0.2) rows.add(tag);
  return [...rows].sort((a, b) => DATA.tags[a].localeCompare(DATA.tags[b], "en"));
}

/** Return the width of each text, in the picture's bold type. */
function widths(texts) {
  const pen = html("canvas").getContext("2d");
  pen.font = `700 15px ${getComputedStyle(document.body).fontFamily}`;
  return texts.map((text) => pen.measureText(text).width);
}

function trellisPicture(sentence, paths) {
  const { top, narrowest } = TRELLIS;
  const rows = trellisRows(sentence, paths);
  const row = Math.max(TRELLIS.lowest, Math.min(TRELLIS.highest, (innerHeight - (sentence.partings?.length ? 480 : 200)) / rows.length));
  const radius = Math.min(13, row / 2 - 1);
  const labels = sentence.words.map((word, i) => (isWrong(sentence, i) ? `✗ ${word}` : word));
  const sizes = widths(["", ...labels, ""]).map((size) => Math.max(narrowest, size + 14));
  let width = 0;
  const middles = sizes.map((size) => (width += size) - size / 2);
  const height = top + row * rows.length + 4;
  const mirrored = direction(sentence) === "rtl";
  // Word -1 is BOS, and the one after the last is EOS.
  const x = (i) => (mirrored ? width - middles[i + 1] : middles[i + 1]);
  const y = (tag) => top + row * (rows.indexOf(tag) + 0.5);
  const [last, middle] = [labels.length, (top + height) / 2];
  const ends = [["BOS", -1], ["EOS", last]].slice(0, sentence.length > last ? 1 : 2);
  const nodes = labels.map((_, i) => plausible(sentence, i).filter(([tag]) => rows.includes(tag)));

  const column = (label, i) => [
    isWrong(sentence, i) && svg("rect", { class: "band", x: x(i) - sizes[i + 1] / 2, width: sizes[i + 1], height, rx: 6 }),
    svg("text", { class: isWrong(sentence, i) ? "missed" : "", x: x(i), y: 26 }, label),
  ];
  const arcs = (own, i) => own.map(([t]) => (nodes[i - 1] ?? []).map(([s]) =>
    svg("line", { class: "arc", x1: x(i - 1), y1: y(s), x2: x(i), y2: y(t) })));
  const path = ([kind, , tags]) => {
    const runs = [[[x(-1), middle]]]; // a word with no gold tag breaks the line
    tags.forEach((tag, i) => (tag === UNTAGGED ? runs.push([]) : runs.at(-1).push([x(i), y(tag)])));
    if (ends[1]) runs.at(-1).push([x(last), middle]);
    return runs.map((points) => svg("polyline", { class: kind, points: points.join(" ") }));
  };
  const node = (i, [tag, chance]) => [
    svg("circle", { class: "node", cx: x(i), cy: y(tag), r: Math.max(2.5, radius * Math.sqrt(chance)) },
      svg("title", {}, `${DATA.tags[tag]}: ${percent(chance)}`)),
    svg("text", { class: "chance", x: x(i) + (chance > 0.095 ? 0 : 9), y: y(tag) + 4 }, Math.round(100 * chance)),
  ];
  const goldMark = (tag, i) => tag !== UNTAGGED &&
    svg("rect", { class: "gold-mark", x: x(i) - 17, y: y(tag) - radius - 3, width: 34, height: 2 * radius + 6, rx: 5 });
  const end = ([name, i]) => [
    svg("circle", { cx: x(i), cy: middle, r: 4 }),
    svg("text", { class: "edge", x: x(i), y: 26 }, name),
  ];

  const nameWidth = Math.max(...widths(rows.map(shortName))) + 16;
  const names = rows.map((tag) => svg("text", { class: "name", x: 4, y: y(tag) + 5 }, shortName(tag)));
  const picture = svg(
    "svg",
    { width, height, role: "img", "aria-label": "The trellis" },
    labels.map(column),
    rows.map((tag) => svg("line", { class: "rule", x2: width, y1: y(tag), y2: y(tag) })),
    nodes.map(arcs),
    paths.map(path),
    nodes.map((own, i) => own.map((pair) => node(i, pair))),
    sentence.gold.map(goldMark),
    ends.map(end),
  );
  const frame = html("div", { class: "scroll", tabindex: 0 }, picture);
  const centre = (i) => {
    const shift = picture.getBoundingClientRect().left - frame.getBoundingClientRect().left;
    frame.scrollBy(shift + x(i) - frame.clientWidth / 2, 0);
  };
  return { parts: [html("div", { class: "names scroll" }, svg("svg", { width: nameWidth, height }, names)), frame], centre };
}

/** Open the trellis, with word `at` in view. */
function showTrellis(sentence, at = 0) {
  const paths = [["viterbi", "Viterbi path", viterbiPath(sentence)]];
  if (sentence.viterbi) paths.push(["chosen", `${DATA.decoder} decoder`, sentence.tags[0]]);
  if (sentence.gold.some((tag) => tag !== UNTAGGED)) paths.push(["gold", "gold path", sentence.gold]);
  const sample = (kind) => svg("svg", { width: 34, height: 10 }, svg("polyline", { class: kind, points: "2,5 32,5" }));
  const hint = "A circle's area, and its number, give the tag's probability in percent. Unlikely tags are left out.";
  const { parts, centre } = trellisPicture(sentence, paths);
  byId("trellis-title").textContent = `The trellis of sentence ${whole(sentence.n)}`;
  byId("trellis-legend").replaceChildren(...paths.map(([kind, name]) => html("span", {}, sample(kind), name)), hint);
  byId("trellis-picture").dir = direction(sentence);
  byId("trellis-picture").replaceChildren(...parts);
  byId("partings").replaceChildren(...partingSections(sentence, at));
  byId("trellis").showModal();
  byId("trellis").scrollTop = 0;
  parts[1].focus({ preventScroll: true });
  centre(at);
}
