// The script of the HTML report: the controls, the list and the keys.
import { count, formatNumber } from "../../formats/numbers.ts";
import { MEANINGS } from "../labels.ts";
import { DAMAGED, loadSummaries } from "./blocks.ts";
import { element, find } from "./dom.ts";
import { labelOf, packageView } from "./package-view.ts";
import { Catalogue, FILTERS, type Filter, type Query, type Row, rowOf } from "./query.ts";

const PAGE_SIZE = 50;
const HINTS: Record<Filter, string> = {
  ...MEANINGS,
  suppressed: "The configuration or the baseline accepts the finding",
  failed: "The package or target could not be checked in full",
};
const EVERYTHING: Query = { search: "", maintainer: "", filters: [], sort: "savings" };

const search = find("#search", HTMLInputElement);
const maintainer = find("#maintainer", HTMLInputElement);
const sort = find("#sort", HTMLSelectElement);
const list = find("#rows", HTMLElement);
const more = find("#more", HTMLButtonElement);
const clear = find("#clear", HTMLButtonElement);
const totals = find("#totals", HTMLElement);
const toggles = FILTERS.map((filter) => {
  const box = Object.assign(element("input", ""), { type: "checkbox", value: filter });
  const tally = element("span", "tally");
  const label = Object.assign(element("label", filter, box, labelOf(filter), " ", tally), { title: HINTS[filter] });
  return { filter, box, tally, label };
});

let catalogue = new Catalogue([]);
let listed: Row[] = [];

function readControls(): Query {
  const filters = toggles.filter(({ box }) => box.checked).map(({ filter }) => filter);
  return { search: search.value, maintainer: maintainer.value, filters, sort: sort.value };
}

function setControls(query: Query): void {
  search.value = query.search;
  maintainer.value = query.maintainer;
  sort.value = query.sort;
  sort.value ||= EVERYTHING.sort;
  for (const { filter, box } of toggles) box.checked = query.filters.includes(filter);
  update();
}

/** The address holds the query, so that a view can be passed on as a link. */
function readAddress(): void {
  const fields = new URLSearchParams(location.hash.slice(1));
  setControls({
    search: fields.get("search") ?? "",
    maintainer: fields.get("maintainer") ?? "",
    filters: FILTERS.filter((filter) => fields.getAll("verdict").includes(filter)),
    sort: fields.get("sort") ?? "",
  });
}

function writeAddress({ search, maintainer, filters, sort }: Query): void {
  const fields = [
    ...Object.entries({ search, maintainer, sort: sort === EVERYTHING.sort ? "" : sort }).filter(([, text]) => text),
    ...filters.map((filter) => ["verdict", filter]),
  ];
  try {
    history.replaceState(null, "", `#${new URLSearchParams(fields)}`);
  } catch {
    // Sandboxed frames forbid it, and Safari limits how often.
  }
}

function showMore(): void {
  const shown = list.children.length;
  list.append(...listed.slice(shown, shown + PAGE_SIZE).map(packageView));
  more.hidden = list.children.length === listed.length;
}

function update(): void {
  const query = readControls();
  const { rows, counts } = catalogue.select(query);
  listed = rows;
  for (const [at, { tally }] of toggles.entries()) tally.textContent = formatNumber(counts[at] ?? 0);
  clear.hidden = !query.search && !query.maintainer && query.filters.length === 0;
  const all = count(catalogue.rows.length, "package");
  find("#shown", HTMLElement).textContent = clear.hidden ? all : `${formatNumber(rows.length)} of ${all}`;
  list.replaceChildren();
  showMore();
  if (rows.length === 1) list.querySelector("details")?.toggleAttribute("open", true);
  writeAddress(query);
}

function focusRow(row: Element | null | undefined): void {
  row?.querySelector("summary")?.focus();
}

function onKey(event: KeyboardEvent): void {
  const { key, target } = event;
  if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing) return;
  const row = target instanceof Element ? target.closest<HTMLDetailsElement>(".package") : null;
  const isTyping = target === search || target === maintainer || target === sort;
  const isDown = row ? key === "ArrowDown" || key === "j" : !isTyping && key === "j";
  if (key === "/" && !isTyping) {
    search.focus();
    search.select();
  } else if (isDown || (target === search && (key === "ArrowDown" || key === "Enter"))) {
    if (row && !row.nextElementSibling) showMore();
    focusRow(row ? row.nextElementSibling : list.firstElementChild);
  } else if (row && (key === "ArrowUp" || key === "k")) {
    if (row.previousElementSibling) focusRow(row.previousElementSibling);
    else if (key === "ArrowUp") search.focus();
  } else if (row && key === "Escape") {
    row.open = false;
    focusRow(row);
  } else return;
  event.preventDefault();
}

function showOverview({ rows, maintainers }: Catalogue): void {
  const affected = rows.filter((row) => row.findings > 0);
  const findings = affected.reduce((sum, row) => sum + row.findings, 0);
  const tally = `${count(findings, "finding")} in ${count(affected.length, "package")}`;
  totals.textContent = findings > 0 ? tally : "No findings";
  const failed = rows.filter((row) => row.summary.failed).length;
  find("#failures", HTMLElement).hidden = failed === 0;
  find("#failures span", HTMLElement).textContent = `${count(failed, "package")} could not be checked in full.`;

  // Controls that could change nothing are left out.
  const present = rows.reduce((mask, row) => mask | row.mask, 0);
  find("#filters", HTMLElement).append(...toggles.filter((_, bit) => (present >> bit) & 1).map(({ label }) => label));
  maintainer.parentElement?.toggleAttribute("hidden", maintainers.size === 0);
  const suggestions = find("#maintainers", HTMLElement);
  for (const name of [...maintainers].sort()) suggestions.append(element("option", "", name));
}

async function start(): Promise<void> {
  catalogue = new Catalogue((await loadSummaries()).map(rowOf));
  showOverview(catalogue);
  const controls = find("#controls", HTMLElement);
  controls.hidden = false;
  controls.addEventListener("input", update);
  find("#failures button", HTMLElement).addEventListener("click", () =>
    setControls({ ...EVERYTHING, filters: ["failed"] }),
  );
  clear.addEventListener("click", () => {
    setControls({ ...EVERYTHING, sort: sort.value });
    search.focus();
  });
  more.addEventListener("click", () => {
    const last = list.lastElementChild;
    showMore();
    focusRow(last?.nextElementSibling);
  });
  addEventListener("hashchange", readAddress);
  addEventListener("keydown", onKey);
  readAddress();
}

start().catch(() => totals.replaceChildren(DAMAGED));
