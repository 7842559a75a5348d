// Requests to the monitor. Every address is relative, since a proxy may put the page under a prefix.

/** Says "locked" when the monitor wants the key. */
export const access = new EventTarget();

/** The monitor has said no, so it is no use to ask again. */
export class RefusedError extends Error {}

/** @param {string} address @param {string} [body] To post. */
export async function request(address, body) {
  let response;
  try {
    response = await fetch(address, body === undefined ? {} : { method: "POST", body });
  } catch {
    throw new Error("The monitor cannot be reached.");
  }
  if (response.ok) return response;
  if (response.status === 401) access.dispatchEvent(new Event("locked"));
  if (!response.headers.get("Content-Type")?.startsWith("text/plain"))
    throw new Error("The monitor cannot be reached.");
  throw new (response.status === 503 ? Error : RefusedError)(await response.text());
}

/** @param {string} name @param {Record<string, string | null>} parameters Those that are null are left out. */
export function addressOf(name, parameters) {
  const known = Object.entries(parameters).flatMap(([key, value]) => (value === null ? [] : [[key, value]]));
  return `api/${name}?${new URLSearchParams(known)}`;
}

/** A view of the past, whose users' text the monitor has escaped. @param {string} address */
export async function fetchView(address) {
  const template = document.createElement("template");
  template.innerHTML = await (await request(address)).text();
  return template.content;
}
