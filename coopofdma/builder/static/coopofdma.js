function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

// Paper neither unfolds nor scrolls: open solutions and verdicts, and shrink what is too wide.
window.addEventListener("beforeprint", () => {
  const WIDTH = 640; // pixels: an A4 page less its margins and an indent
  const SCALE = 13.5 / parseFloat(getComputedStyle(document.documentElement).fontSize);
  const FOLDS = ".tag_solution details, details.sd-dropdown, details.claim";
  for (const fold of document.querySelectorAll(FOLDS)) fold.open = true;
  for (const box of document.querySelectorAll(".bd-article :is(div.math, table)")) {
    const style = box.style.cssText;
    box.style.cssText = `width: ${WIDTH / SCALE}px; max-width: none; zoom: 1`;
    const needed = box.scrollWidth * SCALE;
    box.style.cssText = style;
    box.style.setProperty("--print-zoom", Math.min(1, WIDTH / needed));
  }
});

// The one-page form of the book, which becomes the PDF, gets a list of its chapters.
document.addEventListener("DOMContentLoaded", () => {
  const starts = document.querySelectorAll('.bd-article [id^="document-chapters/"]');
  if (!starts.length) return;
  const contents = make("nav", { className: "print-contents" }, make("h2", {}, "Contents"), make("ul"));
  for (const start of starts) {
    const text = start.nextElementSibling.firstElementChild.textContent.replace(/#$/, "");
    contents.lastChild.append(make("li", {}, make("a", { href: `#${start.id}`, text })));
  }
  starts[0].before(contents);
});

// A search for "(36)", "Fig. 6(a)" or "note 1" gets that item first, from the list in finding.py.
// The event reaches the window after the document, where Sphinx makes its list of results.
window.addEventListener("DOMContentLoaded", () => {
  const SYNONYMS = { formula: "equation", formulae: "equation", expression: "equation", plot: "figure" };
  const results = document.querySelector("#search-results ul");
  const query = new URLSearchParams(location.search).get("q")?.toLowerCase() ?? "";
  const asked = query.match(/^\W*(?:([a-z]{2,}?)s?)?\W*(\d+)\W*([a-d]?)\W*(?:[-–]\W*\d+\w?\W*)?$/);
  if (!results || !asked) return;
  const [, word = "eq", number, part] = asked;
  const shortened = new RegExp(`^${[...word].join(".*")}`); // "thm" is "theorem" less some letters
  const kind = SYNONYMS[word] ?? Object.keys(PAPER_ITEMS).find((name) => shortened.test(name));
  const item = [part, "", "a"].map((end) => PAPER_ITEMS[kind]?.[number + end]).find(Boolean);
  if (item) results.prepend(make("li", { className: "paper-item" }, make("a", item)));
});

// Open the folds that hide what a link points to, and bring it into view.
function reveal() {
  const target = document.querySelector(".bd-article :target");
  for (let box = target; box; box = box.parentElement) if (box.matches("details")) box.open = true;
  target?.scrollIntoView({ behavior: "instant" });
}
window.addEventListener("hashchange", reveal);

// On a phone the theme shows the contents as a drawer, which would stay over the chosen section.
// It closes first, because closing gives the focus back to the button at the top of the page.
document.addEventListener("click", (event) => {
  event.target.closest("dialog[open] a[href]")?.closest("dialog").close();
}, { capture: true });

// In a narrow column, break each formula where its author allows that, before MathJax reads it.
function breakFormulas() {
  const MARK = String.raw`\hspace{0pt}`, NEW_LINE = String.raw`\\[1ex] &\quad {}`;
  for (const formula of document.querySelectorAll(".bd-article div.math")) {
    for (const part of formula.childNodes) {
      if (part instanceof Text) part.data = part.data.replaceAll(MARK, NEW_LINE);
    }
  }
}

document.addEventListener("readystatechange", () => {
  if (!window.MathJax) return;
  if (document.querySelector(".bd-article section")?.clientWidth < 700) breakFormulas();
  // To centre a formula, MathJax leaves as much room on its left as its number takes on its right.
  if (innerWidth <= 540) MathJax.chtml = { displayAlign: "left", scale: 0.9 };
}, { once: true });

// Say on which side a box hides more than the width of the cue, which the style sheet draws.
function markHidden(box) {
  box.classList.toggle("more-left", box.scrollLeft > 4);
  box.classList.toggle("more-right", box.scrollWidth - box.clientWidth - box.scrollLeft > 4);
}

// Let a tap or a key show a figure large, over the page. Another tap, or Escape, closes it.
function offerEnlarged(image) {
  const view = make("dialog", { className: "enlarged", onclick: () => view.close() });
  view.append(make("button", {}, "Close"), image.cloneNode());
  document.body.append(view);
  const control = { className: "enlarge", title: "Enlarge", onclick: () => view.showModal() };
  image.parentElement.prepend(make("button", control, image));
}

window.addEventListener("load", async () => {
  document.querySelectorAll("figure.book-figure > img").forEach(offerEnlarged);
  await window.MathJax?.startup?.promise; // typesetting moves everything
  for (const box of document.querySelectorAll(".bd-article :not(mjx-container *)")) {
    if (getComputedStyle(box).overflowX !== "auto") continue;
    markHidden(box);
    new ResizeObserver(() => requestAnimationFrame(() => markHidden(box))).observe(box);
    box.addEventListener("scroll", () => markHidden(box));
  }
  // After a reload or a step back, the browser restores the reader's own place.
  if (performance.getEntriesByType("navigation")[0].type === "navigate") reveal();
});
