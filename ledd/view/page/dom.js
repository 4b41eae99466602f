// Builds the page. Strings only ever become text, so no name or message can be markup.

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

export const button = (text, onclick, ariaLabel = null) => element("button", { onclick, ariaLabel }, text);

export const labelled = (text, control) => element("label", {}, text, control);

export const panel = (title, ...children) =>
  element("section", { className: "card", ariaLabel: title }, element("h2", {}, title), ...children);

export const row = (...children) => element("div", { className: "row" }, ...children);

export const spoken = (identifier) => identifier.replaceAll("_", " ");

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

// Writing the same text again would cost a layout, and make a screen reader repeat it.
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}
