// One package: its line in the list, and what opens below it.

import { count } from "../../formats/numbers.ts";
import { savingsFigures, savingsParts } from "../savings.ts";
import { DAMAGED, loadDetail } from "./blocks.ts";
import { type Detail, type InputDetail, STATUSES, type Summary } from "./data.ts";
import { element } from "./dom.ts";
import { type Filter, namesIn, type Row } from "./query.ts";

const MAX_NAMES = 4;

export const labelOf = (filter: Filter) => (filter === "failed" ? "not checked" : filter);
const badge = (filter: Filter) => element("span", `badge ${filter}`, labelOf(filter));

function shortList(names: string[]): string {
  return names.slice(0, MAX_NAMES).join(", ") + (names.length > MAX_NAMES ? ` +${names.length - MAX_NAMES}` : "");
}

function nothingToReport({ inputs, notJudged }: Summary): string {
  if (notJudged) return "not judged: it is a development shell";
  const used = namesIn(inputs.used).length;
  return used ? `${count(used, "input")} used` : "no inputs";
}

function headline(summary: Summary): HTMLElement {
  const { name, version, attribute, maintainers = [], inputs, saves, failed } = summary;
  const groups = STATUSES.filter((status) => status !== "used" && status in inputs).map((status) =>
    element("span", "group", badge(status), " ", shortList([...new Set(namesIn(inputs[status]))])),
  );
  if (failed) groups.unshift(element("span", "group", badge("failed")));
  if (groups.length === 0) groups.push(element("span", "dim", nothingToReport(summary)));
  const [most, ...rest] = savingsFigures(saves);
  const origin = [attribute, shortList(maintainers)].filter(Boolean).join(" · ");
  return element(
    "summary",
    "",
    element(
      "span",
      "title",
      element("b", "", name),
      " ",
      element("span", "dim", version),
      element("small", "", origin),
    ),
    element("span", "groups", ...groups),
    element(
      "span",
      "saves",
      most && element("span", "dim", "saves "),
      most && element("b", "", most),
      element("small", "", rest.join(", ")),
    ),
  );
}

function commandView(command: string): HTMLElement {
  const code = element("code", "", command);
  const button = element("button", "", "Copy");
  button.addEventListener("blur", () => button.replaceChildren("Copy"));
  button.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(code.textContent);
      button.textContent = "Copied";
    } catch {
      // A page that is served without TLS has no clipboard.
      getSelection()?.selectAllChildren(code);
      button.textContent = "Selected";
    }
  });
  return element("div", "command", code, button);
}

function inputView({ name, list, status, evidence, advice, position, saves }: InputDetail, command?: string) {
  const saved = savingsParts(saves).join(", ");
  const facts = [`in ${list}`, position, saved && `saves ${saved}`].filter(Boolean).join(" · ");
  const lines = evidence.map(([place, detail]) =>
    element("li", "", place.includes(" ") ? place : element("code", "", place), " ", detail),
  );
  return element(
    "div",
    "input",
    badge(status),
    element(
      "div",
      "",
      element("p", "", element("b", "", name), " ", element("span", "dim", facts)),
      element("ul", "", ...lines),
      advice && element("p", "advice", `→ ${advice}`),
      command && commandView(command),
    ),
  );
}

function detailView(
  { drvPath, position, error, inputs }: Detail,
  { maintainers = [], notJudged }: Summary,
): HTMLElement {
  const open = inputs.filter((input) => input.status !== "used");
  const used = inputs.filter((input) => input.status === "used").map((input) => inputView(input));
  // One command settles several inputs, and stands below the last of a run of them.
  const views = open.map((input, at) =>
    inputView(input, input.command === open[at + 1]?.command ? undefined : input.command),
  );
  const lacksCommand = open.some(
    (input) => !input.command && ["unused", "carrier", "misplaced"].includes(input.status),
  );
  const rest = count(used.length, notJudged ? "input" : "used input");
  const facts = { Defined: position, Maintainers: maintainers.join(", "), Derivation: drvPath };
  return element(
    "div",
    "body",
    error !== undefined && element("pre", "error", error),
    ...views,
    lacksCommand && element("p", "dim", "To have --fix make the edit, name the package by its attribute."),
    used.length > 0 && element("details", "rest", element("summary", "", rest), ...used),
    element(
      "dl",
      "",
      ...Object.entries(facts).flatMap(([key, text]) =>
        text ? [element("dt", "", key), element("dd", "", text)] : [],
      ),
    ),
  );
}

export function packageView({ index, summary }: Row): HTMLDetailsElement {
  const view = element("details", "package", headline(summary));
  const fill = async () =>
    view.append(
      await loadDetail(index).then(
        (detail) => detailView(detail, summary),
        () => element("pre", "error", DAMAGED),
      ),
    );
  view.addEventListener("toggle", fill, { once: true });
  return view;
}
