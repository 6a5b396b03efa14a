// Building elements, and bringing the page up to date with them. A string always becomes text, never markup.

/** @typedef {Node | string | null | false} Part */
/** @typedef {Record<string, string | number | boolean | null>} Attributes */

const SVG_TAGS = new Set(["svg", "polyline"]);

/** @param {string} id */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no element "${id}"`);
  return element;
}

/** @param {string} tag @param {Attributes} attributes @param {...(Part | Part[])} parts */
export function h(tag, attributes = {}, ...parts) {
  const element = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== null) setAttribute(element, name, String(value));
  }
  element.append(...nodesOf(parts));
  return element;
}

/**
 * Makes `parts` the contents of `target`. What has not changed stays, and so do focus, selected text and a click that
 * is under way.
 * @param {Node} target @param {...(Part | Part[])} parts
 */
export function show(target, ...parts) {
  const wanted = nodesOf(parts);
  const present = [...target.childNodes];
  present.slice(wanted.length).forEach((it) => it.remove());
  wanted.forEach((node, index) => {
    const old = present[index];
    if (!old) target.appendChild(node);
    else if (old.nodeName !== node.nodeName) old.replaceWith(node);
    else if (old instanceof Element && node instanceof Element) update(old, node);
    else if (old.nodeValue !== node.nodeValue) old.nodeValue = node.nodeValue;
  });
}

/** @param {Element} old @param {Element} wanted */
function update(old, wanted) {
  for (const name of old.getAttributeNames()) {
    if (!wanted.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (old.getAttribute(name) !== value) setAttribute(old, name, value);
  }
  show(old, [...wanted.childNodes]);
}

/** @param {Element} element @param {string} name @param {string} value */
function setAttribute(element, name, value) {
  // The page's security policy forbids the attribute, and allows the property.
  if (name === "style" && element instanceof HTMLElement) element.style.cssText = value;
  else element.setAttribute(name, value);
}

/** @param {(Part | Part[])[]} parts @returns {Node[]} */
function nodesOf(parts) {
  const present = parts.flat().filter((it) => it !== null && it !== false);
  return present.map((it) => (typeof it === "string" ? document.createTextNode(it) : it));
}
