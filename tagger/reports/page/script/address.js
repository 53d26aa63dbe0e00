// Keep the reader's choices after the # of the address, so that a reload or a link brings them back.
//
// Tags and files go by name, as the next run may write this page with other numbers.
const FILE_NAMES = DATA.taggings.map(({ name }) => name);

/** Each way of writing a choice turns it into a list of strings, and reads it back or gives undefined. */
const asName = (names) => ({
  write: (place) => [names[place]],
  read: ([name]) => (names.includes(name) ? names.indexOf(name) : undefined),
});
const asOneOf = (choices) => ({ write: (key) => [key], read: ([key]) => (choices[key]?.applies ? key : undefined) });
const asText = { write: (text) => [text], read: ([text]) => text };
const asTexts = (applies, ...lengths) => ({
  write: (texts) => texts,
  read: (texts) => (applies && lengths.includes(texts.length) ? texts : undefined),
});

const IN_ADDRESS = {
  cell: {
    write: (tags) => tags.map((tag) => DATA.tags[tag]),
    read: (names) => (names.length === 2 && names.every((name) => DATA.tags.includes(name))
      ? names.map((name) => DATA.tags.indexOf(name))
      : undefined),
  },
  tag: asName(DATA.tags),
  word: asText,
  feature: asTexts(DATA.taggings[0].features, 1, 3),
  entity: asTexts(DATA.taggings[0].entities, 2),
  suspect: { write: (rank) => [rank], read: ([rank]) => (SUSPECTS[rank - 1] ? Number(rank) : undefined) },
  query: asText,
  only: asOneOf(ONLY),
  wordClass: asOneOf(WORD_CLASSES),
  wholeWords: { write: (isOn) => [isOn], read: ([text]) => text !== "false" },
  sort: asOneOf(SORTS),
  shown: asName(FILE_NAMES),
  other: asName(FILE_NAMES),
};

function writeAddress() {
  const entries = new URLSearchParams();
  for (const [key, { write }] of Object.entries(IN_ADDRESS)) {
    if (isChosen({ [key]: AT_FIRST[key] })) continue;
    for (const text of write(state[key])) entries.append(key, text);
  }
  try {
    history.replaceState(null, "", `${location.href.split("#")[0]}#${entries}`.replace(/#$/, ""));
  } catch {
    // A notebook's frame has no address of its own.
  }
}

function readAddress() {
  const entries = new URLSearchParams(location.hash.slice(1));
  const choices = { ...AT_FIRST };
  for (const [key, { read }] of Object.entries(IN_ADDRESS)) {
    if (entries.has(key)) choices[key] = read(entries.getAll(key)) ?? AT_FIRST[key];
  }
  choose(choices);
}
