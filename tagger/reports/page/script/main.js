// Wire up the controls and the keys, and draw everything once.

/** Keep a menu and one key of the state in step. It offers those of the `choices` that apply. */
function menu(id, key, choices, parse = String) {
  const offered = Object.entries(choices).filter(([, { applies }]) => applies);
  byId(id).append(...offered.map(([value, { label }]) => html("option", { value }, label)));
  byId(id).hidden = offered.length < 2;
  byId(id).addEventListener("change", ({ target }) => choose({ [key]: parse(target.value) }));
  listeners.push(() => (byId(id).value = state[key]));
}

menu("only", "only", ONLY);
menu("word-class", "wordClass", WORD_CLASSES);
menu("sort", "sort", SORTS);
for (const key of ["shown", "other"]) menu(key, key, FILE_NAMES.map((label) => ({ label, applies: true })), Number);

listeners.push((changes) => {
  if (byId("search").value !== state.query) byId("search").value = state.query;
  byId("whole-words").checked = state.wholeWords;
  if (HAS_GOLD && "shown" in changes) {
    showEntityErrors();
    showFeatures();
    showConfusions();
    showTagScores();
  }
  if (COMPARING && ("shown" in changes || "other" in changes)) showDifferences();
  showSentences();
  writeAddress();
});

/** Esc goes back to the cell that led to the examples, or else closes a word's box, or else clears the filters. */
function goBack() {
  if (cameFrom?.isConnected && byId("sentences").contains(document.activeElement)) {
    cameFrom.focus();
    cameFrom = null;
  } else if (tipAnchor) hideTip();
  else if (!isChosen(NO_FILTERS)) choose(NO_FILTERS);
}

byId("whole-words").addEventListener("change", ({ target }) => choose({ wholeWords: target.checked }));
byId("clear").addEventListener("click", () => {
  choose(NO_FILTERS);
  byId("search").focus({ preventScroll: true }); // as this button has gone
});
byId("search").addEventListener("input", ({ target }) => choose({ query: target.value }));
byId("tag-search").addEventListener("input", showConfusions);
byId("more").addEventListener("click", () => showMore()[0].querySelector(".word[tabindex='0']").focus());
byId("views").addEventListener("click", ({ target }) => {
  view = target.value ?? view;
  showConfusions();
});
byId("trellis").addEventListener("click", ({ target, clientX, clientY }) => {
  const { left, right, top, bottom } = byId("trellis").getBoundingClientRect();
  const outside = clientX < left || clientX > right || clientY < top || clientY > bottom;
  if (target === byId("trellis") && outside) byId("trellis").close();
});
byId("list").addEventListener("keydown", (event) => {
  const item = event.target.closest("li");
  const next = { ArrowDown: item.nextElementSibling, ArrowUp: item.previousElementSibling }[event.key];
  if (!next) return;
  event.preventDefault();
  next.querySelector(".word[tabindex='0']").focus();
});
addEventListener("scroll", placeTip, { capture: true });
addEventListener("keydown", (event) => {
  if (byId("trellis").open || event.ctrlKey || event.metaKey) return;
  if (event.key === "/" && !event.target.matches("input")) {
    event.preventDefault();
    byId("search").focus();
  } else if (event.key === "Escape") goBack();
});
addEventListener("hashchange", readAddress);

if (DATA.history) showCurve();
if (DATA.bins?.length) showReliability();
byId("tables").hidden = !HAS_GOLD;
document.querySelector(".explorer").classList.toggle("plain", !HAS_GOLD);
if (DATA.suspects) showSuspects();
showLeftOut();
readAddress();
