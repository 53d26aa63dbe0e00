// The learning curve, and accuracy against confidence.
const CHART = { width: 360, left: 48, right: 14, top: 22, bottom: 34 };

/** Return a few round numbers that span the values. */
function ticks(values, wanted) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const rough = (high - low || Math.abs(high) || 1) / wanted;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((size) => size * unit >= rough * 0.999);
  const first = Math.floor(low / step + 1e-9);
  const length = Math.max(2, Math.ceil(high / step - 1e-9) - first + 1);
  return Array.from({ length }, (_, i) => Number(((first + i) * step).toPrecision(10)));
}

/** `draw` is given a function from a point in the data to its place in the picture. */
function chart({ height, xs, ys, xName, yName }, draw) {
  const { width, left, right, top, bottom } = CHART;
  const along = (value, marks) => (value - marks[0]) / (marks.at(-1) - marks[0]);
  const x = (value) => left + along(value, xs) * (width - left - right);
  const y = (value) => height - bottom - along(value, ys) * (height - top - bottom);
  const label = (text, atX, atY, anchor) => svg("text", { x: atX, y: atY, "text-anchor": anchor }, text);
  return svg(
    "svg",
    { class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `${yName} by ${xName}` },
    ys.map((at) => svg("line", { class: "grid", x1: left, x2: width - right, y1: y(at), y2: y(at) })),
    ys.map((at) => label(String(at), left - 6, y(at) + 4, "end")),
    xs.map((at) => label(String(at), x(at), height - bottom + 16, "middle")),
    label(yName, 0, 11, "start"),
    label(xName, width - right, height - 3, "end"),
    draw(([atX, atY]) => [x(atX), y(atY)]),
  );
}

const dot = ([cx, cy], r, text) => svg("circle", { cx, cy, r }, svg("title", {}, text));

function showCurve() {
  const charts = ["training objective, in nats per token", "evaluation loss"].flatMap((yName, column) => {
    const points = DATA.history.map((row) => [row[0], row[column + 1]]).filter(([, y]) => y !== null);
    if (new Set(points.map(([, y]) => y)).size < 2) return [];
    const [xs, ys] = [5, 3].map((wanted, axis) => ticks(points.map((point) => point[axis]), wanted));
    return chart({ height: 130, xs, ys, xName: "passes", yName }, (place) => [
      svg("polyline", { points: points.map(place).join(" ") }),
      points.length < 60 && points.map((point) => dot(place(point), 3, point[1].toPrecision(4))),
    ]);
  });
  const why = "There is no learning curve, as this model needed only counting, or took no steps.";
  if (!charts.length) byId("report").append(html("p", {}, why));
  byId("curve").append(...charts);
  byId("curve").hidden = !charts.length;
}

function showReliability() {
  const [marks, most] = [[0, 20, 40, 60, 80, 100], Math.max(...DATA.bins.map((bin) => bin.words))];
  const frame = { height: 240, xs: marks, ys: marks, xName: "confidence (%)", yName: "accuracy (%)" };
  const picture = chart(frame, (place) => [
    svg("path", { class: "ideal", d: `M${place([0, 0])}L${place([100, 100])}` }),
    DATA.bins.map(({ words, confidence, accuracy }) => {
      const text = `${counted(words, "word")}: ${confidence.toFixed(1)}% sure, ${accuracy.toFixed(1)}% right`;
      return dot(place([confidence, accuracy]), 1.5 + 8 * (words / most) ** 0.25, text);
    }),
  ]);
  const hint = "Larger dots have more words. Below the line, the model is too sure.";
  byId("reliability").append(picture, html("p", { class: "hint" }, hint));
  byId("reliability").hidden = false;
}
