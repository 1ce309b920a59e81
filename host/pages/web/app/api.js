// The REST api of the address's tenant. The sign-in is a cookie that no script can read.

import { asQuery, place, reload } from "./address.js";
import { parseExactly } from "./numbers.js";

const ROLES = ["viewer", "analyst", "developer", "admin"];

/** @typedef {{ query?: Row, body?: object, seen?: string, signal?: AbortSignal }} Options */

export class Stale extends Error {}

/** @type {{ user: User | null }} */
export const session = { user: null };

/** @param {string} role */
export function may(role) {
  return ROLES.indexOf(session.user?.role ?? "") >= ROLES.indexOf(role);
}

/** A path whose inserted parts stay names. @param {TemplateStringsArray} texts @param {Value[]} names */
export function at(texts, ...names) {
  return String.raw(texts, ...names.map((name) => encodeURIComponent(String(name))));
}

const endKey = () => `signed in to ${place.tenant}`;

/** As far as this browser knows; it saves asking the server only to be refused. */
export function isSignedIn() {
  return Date.parse(localStorage.getItem(endKey()) ?? "") > Date.now();
}

function forgetSignIn() {
  localStorage.removeItem(endKey());
  session.user = null;
  reload();
}

/** @param {string} method @param {string} path @param {Options} options */
async function request(method, path, { query = {}, body, seen, signal }, tenant = place.tenant) {
  const response = await fetch(at`/v1/tenants/${tenant}/` + path + asQuery(query), {
    method,
    signal,
    headers: { "x-pricewright-app": "1", ...(seen ? { "if-match": String(seen) } : {}) },
    body: body instanceof Blob ? body : JSON.stringify(body),
  }).catch(() => {
    const doubt = method === "GET" ? "" : " If this was a change, reload the page to see whether it was made.";
    throw new Error(`The server cannot be reached.${doubt}`);
  });
  if (response.ok) return response;
  if (response.status === 401 && path === "session") throw new Error("The tenant, the user or the password is wrong.");
  if (response.status === 401) forgetSignIn();
  if (response.status === 412)
    throw new Stale("This was changed after you opened it. Reload the page, and look again.");
  const problem = await response.json().catch(() => ({}));
  throw new Error(problem.detail ?? `The server has answered with ${String(response.status)}.`);
}

/** @template T @param {string} method @param {string} path @param {Options} options @returns {Promise<T>} */
export async function ask(method, path, options = {}) {
  return parseExactly(await (await request(method, path, options)).text());
}

/** @template T @param {string} path @param {Row} query @returns {Promise<T>} */
export function get(path, query = {}) {
  return ask("GET", path, { query });
}

/** With its version, for a later change's `seen`. @template T @param {string} path @param {Row} query @returns {Promise<[T, string]>} */
export async function getSeen(path, query = {}) {
  const response = await request("GET", path, { query });
  return [parseExactly(await response.text()), response.headers.get("etag") ?? ""];
}

/** From all pages. @template T @param {string} path @returns {Promise<T[]>} */
export async function getAll(path) {
  /** @type {Page<T>} */
  let page = await get(path, { limit: 10_000 });
  const all = page.items;
  while (page.next) {
    page = await get(path, { limit: 10_000, cursor: page.next });
    all.push(...page.items);
  }
  return all;
}

/** @param {string} method @param {string} path @param {Options} options @returns {Promise<Done>} */
export function change(method, path, options = {}) {
  return ask(method, path, options);
}

/** @param {string} path */
export async function getText(path) {
  return (await request("GET", path, {})).text();
}

/** Its numbers are floats, as plotly.js needs them. @param {string} logic @param {object} body @returns {Promise<Board>} */
export async function getBoard(logic, body) {
  return (await request("POST", at`logics/${logic}/board`, { body })).json();
}

/** @param {string} method @param {string} path @param {Options} options */
export async function download(method, path, options = {}) {
  const response = await request(method, path, options);
  const [, plain, encoded] =
    /filename(?:="(.*)"|\*=UTF-8''(.*))/.exec(response.headers.get("content-disposition") ?? "") ?? [];
  const href = URL.createObjectURL(new Blob([await response.blob()], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: plain ?? decodeURIComponent(encoded ?? "") }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** @param {string} tenant @param {string} user @param {string} password */
export async function signIn(tenant, user, password) {
  const { expires } = await (await request("POST", "session", { body: { user, password } }, tenant)).json();
  localStorage.setItem(`signed in to ${tenant}`, expires);
  localStorage.setItem("tenant", tenant);
}

export async function signOut() {
  await change("POST", "sign-out");
  sessionStorage.clear();
  forgetSignIn();
}

/** A new password ends all sign-ins. @param {string} old @param {string} password */
export async function changePassword(old, password) {
  await change("PUT", "me/password", { body: { old_password: old, password } });
  forgetSignIn();
}

/** @type {Promise<unknown>} */
let lastTurn = Promise.resolve();

/** For a change that names the version which the one before has left. @template T @param {() => Promise<T>} work */
export function inTurn(work) {
  const turn = lastTurn.then(work);
  lastTurn = turn.catch(() => {});
  return turn;
}
