// Addresses: looking one up, copying one, and saying plainly that one is mistyped.

import { audit, orRefusal } from './api.js';
import { h } from './dom.js';
import { notice } from './parts.js';

const PREFIX = 'cumulus1';
const LENGTH = 46;
const COPIED_MS = 1500;

/** Resolves to whether the node takes the text for an address, and to its provider if it has one. */
export async function lookUp(text) {
  if (!/^\w+$/.test(text)) return { valid: false };
  const reply = await orRefusal(audit(`providers/${text}`));
  return { valid: reply.status !== 400, provider: reply.provider };
}

export function notAnAddress(text) {
  let hint = `An address starts with ${PREFIX}, and a deal's number has only digits.`;
  if (text.toLowerCase().startsWith(PREFIX)) {
    hint = text.length === LENGTH
      ? 'One of its characters is wrong. Copy the address again.'
      : `It has ${text.length} characters, and an account's address has ${LENGTH}. Copy the address again.`;
  }
  return notice(`“${text}” is not an address`, hint);
}

/** Puts a button beside an element that shows an address in full. */
export const copyable = (element) => h('span.copyable', {}, element,
  h('button.copy', { type: 'button', 'aria-label': `Copy ${element.textContent}` }, 'Copy'));

/** Handles a click on such a button. */
export async function copy(button) {
  const source = button.previousElementSibling;
  getSelection().selectAllChildren(source);
  // A page that came over plain HTTP from another machine has no navigator.clipboard.
  const copied = await navigator.clipboard?.writeText(source.textContent).then(() => true, () => false) || document.execCommand('copy');
  if (!copied) return; // The address stays selected, for the reader to copy.
  button.textContent = 'Copied';
  setTimeout(() => { button.textContent = 'Copy'; }, COPIED_MS);
}
