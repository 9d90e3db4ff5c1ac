// Building and updating the page. Strings only ever become text nodes and attribute values.

const builder = (create) => (name, attributes = {}, ...children) => {
  const [tag, ...classes] = name.split('.');
  const element = create(tag);
  for (const [key, value] of Object.entries(attributes)) {
    if (value !== false && value !== undefined) element.setAttribute(key, value === true ? '' : value);
  }
  if (classes.length > 0) element.classList.add(...classes);
  element.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
};

/** h('a.button', {href}, 'text') makes an element. Children may be nested arrays; false and null are left out. */
export const h = builder((tag) => document.createElement(tag));

/** svg is h for drawings. */
export const svg = builder((tag) => document.createElementNS('http://www.w3.org/2000/svg', tag));

const identity = (node) => `${node.nodeName} ${node.dataset?.key ?? ''}`;

/**
 * Gives parent the wanted children, changing as little as it can, so that focus, selection and
 * half-typed input survive. Siblings that come and go need a data-key.
 */
export function patch(parent, wanted) {
  const spare = new Map();
  for (const node of parent.childNodes) {
    spare.set(identity(node), [...(spare.get(identity(node)) ?? []), node]);
  }
  const nodes = wanted.map((node) => update(spare.get(identity(node))?.shift(), node));
  for (const node of [...spare.values()].flat()) node.remove();
  nodes.forEach((node, i) => {
    if (parent.childNodes[i] !== node) parent.insertBefore(node, parent.childNodes[i] ?? null);
  });
}

function update(old, wanted) {
  if (!old) return wanted;
  if (old.isEqualNode(wanted)) return old;
  if (old.nodeType === Node.TEXT_NODE) {
    old.data = wanted.data;
    return old;
  }
  for (const name of old.getAttributeNames()) {
    if (!wanted.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  patch(old, [...wanted.childNodes]);
  return old;
}
