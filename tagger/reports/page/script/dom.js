// Making elements. A string always becomes a text node, so no word or tag is ever read as markup.
const byId = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name.startsWith("--")) element.style.setProperty(name, value);
    else element.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) if (child || child === 0) element.append(child);
  return element;
}

const html = (name, attributes = {}, ...children) => filled(document.createElement(name), attributes, children);
const svg = (name, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", name), attributes, children);

/** Keep a user's text from reordering what is around it. */
const isolated = (...text) => html("bdi", {}, text);
const whole = (number) => number.toLocaleString("en");
const counted = (number, noun, plural = `${noun}s`) => `${whole(number)} ${number === 1 ? noun : plural}`;
const numberCell = (...text) => html("td", { class: "number" }, text);

/** Never round a probability to a certainty that it lacks. */
function percent(chance) {
  if (chance < 0.001) return "<0.1%";
  if (chance > 0.999) return ">99.9%";
  return `${(100 * chance).toFixed(chance < 0.1 || chance > 0.99 ? 1 : 0)}%`;
}

function bar(share) {
  const inner = html("i");
  inner.style.width = `${100 * share}%`;
  return html("span", { class: "bar" }, inner);
}

function table(headings, rows, attributes = {}) {
  const head = headings.map((heading) => (heading instanceof Node ? heading : html("th", {}, heading)));
  const body = rows.map((cells) => html("tr", {}, cells));
  return html("table", attributes, html("thead", {}, html("tr", {}, head)), html("tbody", {}, body));
}

const numberHeading = (text) => html("th", { class: "number" }, text);

/** Make some buttons one stop for Tab, and let the arrows move among them by these steps. */
function arrowKeys(container, buttons, steps, first = buttons[0]) {
  for (const button of buttons) button.tabIndex = button === first ? 0 : -1;
  container.addEventListener("focusin", ({ target }) => {
    for (const button of buttons) button.tabIndex = button === target ? 0 : -1;
  });
  container.addEventListener("keydown", (event) => {
    const at = buttons.indexOf(event.target);
    const to = { Home: 0, End: buttons.length - 1 }[event.key] ?? at + steps[event.key];
    if (Number.isNaN(to) || event.altKey || event.metaKey) return;
    event.preventDefault();
    buttons[to]?.focus();
  });
}

/** Let a click anywhere in a row choose its filter, and the arrows move from row to row. */
function clickableRows(element, buttons) {
  element.classList.add("choices");
  element.tBodies[0].addEventListener("click", ({ target }) => {
    const button = !target.closest("button") && target.closest("tr")?.querySelector("button");
    if (button) toggleFilters(button, false);
  });
  arrowKeys(element.tBodies[0], buttons, { ArrowDown: 1, ArrowUp: -1 });
  return element;
}

/** A button that sets some of the filters, or clears them if they are set already. The others stay. */
function filterButton(filters, attributes, ...children) {
  const button = html("button", { ...attributes, "aria-pressed": isChosen(filters) }, children);
  button.filters = filters;
  button.addEventListener("click", ({ detail: clicks }) => toggleFilters(button, clicks === 0));
  return button;
}

let cameFrom = null; // the button from which the keyboard went on to the examples

function toggleFilters(button, byKeyboard) {
  if (isChosen(button.filters)) return clear(...Object.keys(button.filters));
  choose(button.filters);
  const top = byId("sentences").getBoundingClientRect().top;
  if (top < -50 || top > innerHeight - 150) byId("sentences").scrollIntoView({ behavior: byKeyboard ? "auto" : "smooth" });
  if (!byKeyboard) return;
  cameFrom = button;
  (byId("list").querySelector(".word[tabindex='0']") ?? byId("clear")).focus();
}

listeners.push(() => {
  for (const button of byId("tables").querySelectorAll("[aria-pressed]")) {
    if (button.filters) button.setAttribute("aria-pressed", isChosen(button.filters));
  }
});
