"use strict";
document.documentElement.classList.add("live");
const PAGE = Number(document.body.dataset.page);
const collator = new Intl.Collator("en", { numeric: true });

// NaN for a cell that holds no number.
const numberIn = (cell) => Number((cell.firstChild?.textContent ?? "").trim().replace(/inf$/, "Infinity") || NaN);

function sortBy(table, heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const column = heading.cellIndex;
  const numeric = column > 0 && table.matches(".runs");
  const keyed = [...table.tBodies[0].rows].map((row) => {
    const cell = row.cells[column];
    return { row, text: cell.textContent, value: numeric ? numberIn(cell) : NaN };
  });
  // Failures and unknown figures come last in either direction.
  keyed.sort((a, b) =>
    isNaN(a.value) - isNaN(b.value) ||
    sign * (isNaN(a.value) ? collator.compare(a.text, b.text) : a.value - b.value));
  const body = document.createElement("tbody");
  for (const { row } of keyed) body.append(row);
  table.tBodies[0].replaceWith(body);
}

function setUpBrowsing(section) {
  const views = [...section.querySelectorAll(".view")];
  const filter = section.querySelector("input");
  const chooser = section.querySelector("select");
  let limit = PAGE;

  function show(view) {
    const words = filter.value.toLowerCase().split(/\s+/).filter(Boolean);
    const rows = [...view.querySelector("tbody").rows];
    let matches = 0;
    for (const row of rows) {
      const cells = words.length ? row.querySelectorAll("th, .failed, .failures td") : [];
      const text = [...cells].map((cell) => cell.textContent).join(" ").toLowerCase();
      row.hidden = !words.every((word) => text.includes(word)) || ++matches > limit;
    }
    const shown = Math.min(matches, limit);
    const pager = view.querySelector(".pager");
    pager.hidden = shown === rows.length;
    pager.querySelector("span").textContent = `Showing ${shown} of ${rows.length} rows.`;
    pager.querySelector("button").hidden = shown === matches;
  }

  function refresh() {
    views.forEach((view, index) => {
      view.hidden = index !== (chooser ? chooser.selectedIndex : 0);
      if (view.classList.toggle("chosen", !view.hidden)) show(view);
    });
  }

  if (!views.length) return;
  section.addEventListener("input", refresh);
  section.addEventListener("change", refresh);
  section.addEventListener("click", ({ target }) => {
    if (target.matches("thead button")) sortBy(target.closest("table"), target.parentElement);
    else if (target.matches(".pager button")) limit = Infinity;
    else return;
    refresh();
  });
  addEventListener("beforeprint", () => views.forEach(show));
  refresh();
}

// A phone hides its scroll bars, so a table that is cut off says so.
function hintAtScrolling(box) {
  const hint = Object.assign(document.createElement("p"), {
    className: "scroll-hint",
    textContent: "Scroll sideways for more columns →",
    hidden: true,
  });
  box.before(hint);
  new ResizeObserver(() => { hint.hidden = box.scrollWidth <= box.clientWidth + 1; }).observe(box);
}

document.querySelectorAll(".browse").forEach(setUpBrowsing);
document.querySelectorAll(".scroll").forEach(hintAtScrolling);

// Paper cannot be unfolded.
let folded = [];
addEventListener("beforeprint", () => {
  folded = [...document.querySelectorAll("details:not([open])")];
  for (const details of folded) details.open = true;
});
addEventListener("afterprint", () => {
  for (const details of folded) details.open = false;
});
