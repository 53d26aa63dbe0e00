// The parts of tags such as NOUN¦Case=Nom|Number=Plur, and how they are shown.
const ABSENT = "_"; // the value of a feature that a tag lacks

/** Return a tag's parts. Each has its `text`, and a feature has a `name` and a `value` too. */
function parsed(tag) {
  const texts = tag.split(/[|¦]/).filter((text) => text && text !== ABSENT);
  return (texts.length ? texts : [tag]).map((text) => {
    const [, name, value] = text.match(/([^=]+)=(.+)/s) ?? [];
    return { text, name, value };
  });
}

const PARTS = DATA.tags.map(parsed);
const FEATURES = PARTS.map((parts) => new Map(parts.filter(({ name }) => name).map(({ name, value }) => [name, value])));
const valueOf = (tag, feature) => FEATURES[tag].get(feature) ?? ABSENT;

/** Return, for each value, the feature that has it in the most tags: Number for Sing, and not Number[psor]. */
function usualFeatures() {
  const [times, usual] = [new Map(), new Map()];
  for (const [name, value] of FEATURES.flatMap((features) => [...features])) {
    const timesOf = (feature) => times.get(`${feature}=${value}`) ?? 0;
    times.set(`${name}=${value}`, timesOf(name) + 1);
    if (timesOf(name) > timesOf(usual.get(value))) usual.set(value, name);
  }
  return usual;
}

const USUAL_FEATURES = usualFeatures();

/** In UD's style, a value stands for its usual feature, as Nom does. Yes says nothing without a name. */
function shownPart({ text, name, value }) {
  const isAsInUD = /^[A-Z][\w[\]]*$/.test(name ?? "");
  const isTelling = isAsInUD && USUAL_FEATURES.get(value) === name && !/^(yes|no|true|false)$/i.test(value);
  return isTelling ? value : text;
}

const shortName = (tag) => PARTS[tag].map(shownPart).join(" ");

/** Mark the parts, or the letters of a positional tag, that the other tag lacks. */
function contrasted(tag, other, show = shownPart) {
  const marked = (text, same) => (same ? text : html("mark", {}, text));
  if (PARTS[tag].length > 1 || PARTS[other].length > 1 || FEATURES[tag].size) {
    const shared = new Set(PARTS[other].map(({ text }) => text));
    return isolated(PARTS[tag].map((part, i) => [i > 0 && " ", marked(show(part), shared.has(part.text))]));
  }
  const [name, theirs] = [DATA.tags[tag], DATA.tags[other]];
  const positional = name.length > 3 && name.length === theirs.length && /^[ -~]*$/.test(name);
  return isolated(positional ? [...name].map((letter, i) => marked(letter, letter === theirs[i])) : name);
}
