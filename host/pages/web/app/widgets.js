// What all pages are made of.

import { make, notice } from "../dom.js";
import { address, place, recall } from "./address.js";
import { label, sentence } from "./words.js";

const messages = make("div", { className: "messages", role: "status" });

/** A dialog makes all else inert, so messages stand in the topmost one. */
export function placeMessages() {
  const home = [...document.querySelectorAll("dialog[open]")].at(-1) ?? document.body;
  if (messages.parentNode !== home) home.append(messages);
}

/** One with a level stays until it is dismissed. @param {unknown} text @param {string} [level] */
export function say(text, level) {
  const close = make("button", { ariaLabel: "Dismiss", onclick: () => message.remove() }, "×");
  const message = make(
    "div",
    { className: `message ${level ?? ""}`, role: level === "failed" ? "alert" : null },
    make("span", {}, sentence(text)),
    close,
  );
  placeMessages();
  messages.querySelectorAll(".message:not(.failed, .note)").forEach((old) => old.remove());
  messages.append(message);
  if (!level) setTimeout(() => message.remove(), 6000);
}

/** @param {Done} done */
export function report(done) {
  say(done.summary);
  if (done.notes.length) say(done.notes.map(sentence).join("\n"), "note");
  return done;
}

/** @param {unknown} error */
export function failure(error) {
  return notice(sentence(error), "failed");
}

/** Replaces the content, and gives the focus to the control that takes the focused one's place. @param {Element} parent @param {Child[]} children */
export function fill(parent, ...children) {
  const focused = document.activeElement;
  const key = focused instanceof HTMLElement && parent.contains(focused) ? (focused.dataset.key ?? "") : undefined;
  parent.replaceChildren(...children.filter((child) => typeof child === "string" || child instanceof Node));
  if (key === undefined) return;
  const heir =
    parent.querySelector(`[data-key="${CSS.escape(key)}"]`) ??
    parent.querySelector("h1") ??
    parent.closest("[tabindex]");
  if (heir instanceof HTMLElement) heir.focus({ preventScroll: true });
}

/** So that `fill` knows it again. @template {HTMLElement} T @param {string} key @param {T} control */
export function keyed(key, control) {
  control.dataset.key = key;
  return control;
}

/** It ignores clicks until its work is done, and says if that fails. @param {string} text @param {() => unknown} work @param {string} className @param {string} [name] */
export function button(text, work, className = "button", name) {
  const onclick = async () => {
    if (control.ariaBusy) return;
    control.ariaBusy = "true";
    try {
      await work();
    } catch (error) {
      say(error, "failed");
    }
    control.ariaBusy = null;
  };
  const control = make("button", { type: "button", className, onclick, ariaLabel: name ?? null }, text);
  return keyed(name ?? text, control);
}

/** @param {string} text @param {() => unknown} work */
export function primary(text, work) {
  return button(text, work, "button primary");
}

/** @param {Value} text @param {string} href */
export function link(text, href, className = "") {
  return make("a", { href, className }, String(text));
}

/** @param {Value} state */
export function badge(state) {
  return make("span", { className: `badge is-${String(state).replace(/\W/g, "-")}` }, label(String(state)));
}

/** @param {Child[]} controls */
export function actions(...controls) {
  return make("div", { className: "actions" }, ...controls);
}

/** Also names the browser's tab. @param {string} title @param {Child[]} about @param {Child[]} controls */
export function heading(title, about = [], ...controls) {
  const back = place.name && link(label(place.section.replace("-", " ")), address(place.section), "back");
  const facts = about.filter(Boolean).map((fact) => make("span", {}, fact));
  const words = make(
    "div",
    {},
    back,
    make("h1", { tabIndex: -1 }, title),
    make("p", { className: "about facts" }, ...facts),
  );
  return make("header", { className: "heading" }, words, actions(...controls));
}

/** @param {Child} title @param {Child[]} children */
export function card(title, ...children) {
  return make("section", { className: "card" }, typeof title === "string" ? make("h2", {}, title) : title, ...children);
}

/** A card's title, with controls beside it. @param {string} title @param {Child[]} controls */
export function titled(title, ...controls) {
  return make("header", {}, make("h2", {}, title), actions(...controls));
}

/** @param {string} title @param {Child} advice */
export function empty(title, advice = "") {
  return make("div", { className: "empty" }, make("strong", {}, title), make("p", {}, advice));
}

export function loading() {
  return make("p", { className: "loading", role: "status" }, "Loading…");
}

/** Headline figures. @param {[string, Child][]} all */
export function figures(all) {
  const figure = (/** @type {[string, Child]} */ [name, value]) =>
    make("div", {}, make("dt", {}, name), make("dd", {}, value));
  return all.length > 0 && make("dl", { className: "figures" }, ...all.map(figure));
}

/** A part of a page that loads by itself. Of several loads, only the last counts. @param {(signal: AbortSignal) => Promise<Child[]>} load */
export function region(load) {
  const element = make("div", { className: "region" }, loading());
  let latest = new AbortController();
  const refresh = async () => {
    latest.abort();
    const { signal } = (latest = new AbortController());
    element.ariaBusy = "true";
    const children = await load(signal).catch((error) => [failure(error), actions(button("Try again", refresh))]);
    if (signal.aborted) return;
    element.ariaBusy = null;
    fill(element, ...children);
  };
  void refresh();
  return { element, refresh };
}

/** The one that the address names, or else the first. @param {Record<string, false | (() => Promise<Child[]>)>} all */
export function tabs(all) {
  const names = Object.keys(all).filter((name) => all[name]);
  const chosen = names.includes(recall("tab")) ? recall("tab") : (names[0] ?? "");
  const tab = (/** @type {string} */ name) =>
    keyed(
      `tab ${name}`,
      make(
        "a",
        { href: address(place.section, place.name, { tab: name }), ariaCurrent: name === chosen ? "page" : null },
        label(name),
      ),
    );
  const load = all[chosen];
  return [
    make("nav", { className: "tabs", ariaLabel: "Parts of this page" }, ...names.map(tab)),
    load && region(load).element,
  ];
}

/** For a list that is newest first. @param {string | null} next */
export function pages(next) {
  const to = (/** @type {string} */ text, /** @type {string | null} */ cursor) =>
    link(text, address(place.section, "", { cursor }), "button");
  return (
    Boolean(next ?? recall("cursor")) && actions(recall("cursor") && to("Newest", null), next && to("Older", next))
  );
}
