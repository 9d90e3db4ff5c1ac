// Asks the process that serves this page. Addresses are relative, and so carry the secret in the page's own.

/** The process has stopped, or another one with another secret has taken its port. */
export class Gone extends Error {}

const TIMEOUT = 120_000;

export async function get(name, query = {}) {
  const parameters = new URLSearchParams(Object.entries(query).filter(([, value]) => value));
  let response;
  try {
    response = await fetch(`api/${name}?${parameters}`, { signal: AbortSignal.timeout(TIMEOUT) });
  } catch {
    throw new Gone('Cumulus does not answer. If it has stopped, so has upkeep in this home: start it again, and open the new link that it prints.');
  }
  if (response.status === 403) throw new Gone('This link is no longer valid. Open the one that Cumulus printed when it last started.');
  const body = await response.json();
  if (!response.ok) throw new Error(body.error);
  return body;
}
