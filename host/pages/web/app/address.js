// The address says all that a page shows: /app/TENANT/SECTION/NAME?STATE.

/** @returns {string[]} */
function parts() {
  try {
    return location.pathname.split("/").slice(2).map(decodeURIComponent);
  } catch {
    return ["", "unknown"];
  }
}

export const place = {
  get tenant() {
    return parts()[0] ?? "";
  },
  get section() {
    return parts()[1] ?? "";
  },
  get name() {
    return parts()[2] ?? "";
  },
};

/** Without those that have no value. @param {Row} state */
export function asQuery(state) {
  const given = Object.entries(state).filter(([, value]) => (value ?? "") !== "");
  return given.length ? `?${String(new URLSearchParams(given.map(([name, value]) => [name, String(value)])))}` : "";
}

/** @param {string} section @param {Value} name @param {Row} state */
export function address(section, name = "", state = {}) {
  const path = [place.tenant, section, String(name)].filter(Boolean).map(encodeURIComponent);
  return `/app/${path.join("/")}${asQuery(state)}`;
}

/** @param {string} name */
export function recall(name) {
  return new URLSearchParams(location.search).get(name) ?? "";
}

/** The state whose names start so, without that start. @param {string} start @returns {Answers} */
export function recallAll(start) {
  const own = [...new URLSearchParams(location.search)].filter(([name]) => name.startsWith(start));
  return Object.fromEntries(own.map(([name, value]) => [name.slice(start.length), value]));
}

/** @param {string} start @param {Answers} values @returns {Answers} */
export function prefixed(start, values) {
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [start + name, value]));
}

/** Changes the address, and not the page. @param {Row} state */
export function remember(state) {
  history.replaceState(null, "", location.pathname + asQuery({ ...recallAll(""), ...state }) + location.hash);
}

/** In place of all whose names start so. @param {string} start @param {Answers} values */
export function rememberAll(start, values) {
  const cleared = Object.keys(recallAll(start)).map((name) => [start + name, null]);
  remember({ ...Object.fromEntries(cleared), ...prefixed(start, values) });
}

/** @param {string} to */
export function go(to) {
  history.pushState(null, "", to);
  dispatchEvent(new Event("popstate"));
}

/** Draws this page anew, from what is stored now. */
export function reload() {
  dispatchEvent(new Event("changed"));
}
