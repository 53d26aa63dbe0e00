// The search box: words, a phrase, word/TAG or /TAG.
const folded = (text) => text.normalize("NFC").toLowerCase();

/** Return all that may stand for a tag in a query: its parts, their names and values, and a type. */
function namesOf(tag) {
  const names = PARTS[tag].flatMap(({ text, name, value }) => [text, name, value]);
  const type = DATA.tags[tag].match(/^[BIESLUM][-_](.+)/s)?.[1];
  return [DATA.tags[tag], ...names, type].filter(Boolean);
}

/** Return the tags that have all these parts. Case matters, unless that would leave none. */
function tagsLike(text) {
  const like = (fold) => [...DATA.tags.keys()].filter((tag) => {
    const names = namesOf(tag).map(fold);
    const parts = fold(text).split(/[ |¦]/).filter((part) => part && part !== ABSENT);
    return names.includes(fold(text)) || (parts.length > 0 && parts.every((part) => names.includes(part)));
  });
  const exact = like(String);
  return new Set(exact.length ? exact : like(folded));
}

/** Return the positions of the words that a phrase lies in. */
function placesOf(phrase, words) {
  const line = ` ${words.join(" ")} `;
  const starts = [];
  for (let at = line.indexOf(phrase); at >= 0; at = line.indexOf(phrase, at + 1)) {
    const isWhole = line[at - 1] === " " && line[at + phrase.length] === " ";
    if (isWhole || !state.wholeWords) starts.push(at);
  }
  let end = 0;
  return new Set([...words.keys()].filter((i) => {
    const start = end + 1;
    end = start + words[i].length;
    return starts.some((at) => at < end && at + phrase.length > start);
  }));
}

/** Return a function from a sentence to the positions of the words that the query finds. */
function searcher(text) {
  const query = text.trim().replace(/\s+/g, " ");
  if (!query) return (sentence) => [...sentence.words.keys()];
  // A word or a tag may have a slash of its own, so each slash is tried as the one between them.
  const readings = [...query.matchAll("/")].map(({ index }) => ({
    word: folded(query.slice(0, index)),
    tags: tagsLike(query.slice(index + 1)),
  }));
  const isLike = (word, asked) => !asked || (state.wholeWords ? word === asked : word.includes(asked));
  return (sentence) => {
    const words = (sentence.folded ??= sentence.words.map(folded));
    const inPhrase = placesOf(folded(query), words);
    const isTaggedSo = (i) => readings.some(({ word, tags }) =>
      isLike(words[i], word) && (tags.has(sentence.gold[i]) || tags.has(predicted(sentence, i))));
    return [...words.keys()].filter((i) => inPhrase.has(i) || isTaggedSo(i));
  };
}
