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

const NAMES_OF_VALUES = new Map();
for (const [name, value] of FEATURES.flatMap((features) => [...features])) {
  NAMES_OF_VALUES.set(value, (NAMES_OF_VALUES.get(value) ?? new Set()).add(name));
}

/** A value stands for its feature, as Nom does, unless it is Yes or another feature has it too. */
function shownPart({ text, name, value }) {
  const isTelling = name && NAMES_OF_VALUES.get(value)?.size === 1 && !/^(yes|no|true|false)$/i.test(value);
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
