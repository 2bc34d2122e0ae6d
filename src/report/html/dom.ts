type Child = Node | string | false | undefined;

/** Characters that would reorder the text around them, or steer the terminal into which a command is pasted. */
const HIDDEN = /(?![\n\t])[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu;

/** Strings become text nodes, so nothing that a package says is read as markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(tag: Tag, className: string, ...children: Child[]) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  for (const child of children)
    if (child) made.append(typeof child === "string" ? child.replace(HIDDEN, "\ufffd") : child);
  return made;
}

export function find<Found extends Element>(selector: string, type: new () => Found): Found {
  const found = document.querySelector(selector);
  if (!(found instanceof type)) throw new Error(`the page lacks ${selector}`);
  return found;
}
