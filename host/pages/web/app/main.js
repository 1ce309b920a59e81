// Draws the page that the address names, inside the app's frame.

import { make } from "../dom.js";
import { address, go, place } from "./address.js";
import { get, isSignedIn, may, session, signOut } from "./api.js";
import { browserIsExact } from "./numbers.js";
import { audit, tokens, usage, users } from "./pages/admin.js";
import { costings } from "./pages/costings.js";
import { dashboards } from "./pages/dashboards.js";
import { documents, inbox } from "./pages/documents.js";
import { logics } from "./pages/logics.js";
import { models } from "./pages/models.js";
import { priceLists } from "./pages/price-lists.js";
import { runs } from "./pages/runs.js";
import { signInPage } from "./pages/sign-in.js";
import { tables } from "./pages/tables.js";
import { actions, button, empty, failure, fill, heading, link, loading, placeMessages } from "./widgets.js";
import { label } from "./words.js";

/** By group, each with the role that it needs. @type {Record<string, Record<string, [() => Promise<Child[]>, string?]>>} */
const SECTIONS = {
  Pricing: { "price-lists": [priceLists], tables: [tables], logics: [logics], runs: [runs] },
  Sales: { inbox: [inbox], quotes: [documents], contracts: [documents], rebates: [documents], claims: [documents] },
  Analysis: { dashboards: [dashboards], models: [models], costings: [costings] },
  Access: { tokens: [tokens], users: [users, "admin"], usage: [usage, "admin"], "audit-log": [audit, "admin"] },
};
const HOME = "price-lists";

const [main, menu] = [make("main"), make("nav", { id: "menu", ariaLabel: "Sections" })];
const toggle = make("button", { className: "button toggle", ariaExpanded: "false" }, "Menu");
toggle.onclick = () => (toggle.ariaExpanded = String(toggle.ariaExpanded !== "true"));
const skip = button("Skip to the content", () => main.querySelector("h1")?.focus(), "button skip");
const side = make(
  "header",
  { className: "side" },
  skip,
  make("span", { className: "brand" }, "Pricewright"),
  toggle,
  menu,
);
let [latest, signedInTo] = [0, ""];

/** @param {User} user */
function drawMenu(user) {
  const groups = Object.entries(SECTIONS).map(([group, sections]) => {
    const names = Object.keys(sections).filter((name) => may(sections[name]?.[1] ?? "viewer"));
    const entry = (/** @type {string} */ name) =>
      make(
        "li",
        {},
        make(
          "a",
          { href: address(name), ariaCurrent: name === place.section ? "page" : null },
          label(name.replace("-", " ")),
        ),
      );
    return make("div", {}, make("p", {}, group), make("ul", { ariaLabel: group }, ...names.map(entry)));
  });
  const who = make("p", {}, make("b", {}, user.name), `${label(user.role)} of ${place.tenant}`);
  fill(menu, ...groups, make("div", { className: "who" }, who, button("Sign out", signOut, "quiet")));
}

/** @returns {Promise<Child[]>} */
async function content() {
  if (!browserIsExact) throw new Error("This browser would round prices as it reads them. Please update it.");
  if (signedInTo !== place.tenant) session.user = null;
  session.user = isSignedIn() ? (session.user ?? (await get("me"))) : null;
  if (!session.user) return signInPage();
  signedInTo = place.tenant;
  if (!place.section) history.replaceState(null, "", address(HOME));
  drawMenu(session.user);
  const [, [page, role = "viewer"] = []] =
    Object.values(SECTIONS)
      .flatMap(Object.entries)
      .find(([name]) => name === place.section) ?? [];
  if (!page)
    return [heading("No such page"), empty("This address leads nowhere", link("Go to the price lists", address(HOME)))];
  return may(role)
    ? page()
    : [heading("Not for your role"), empty(`This page needs the role ${String(role)}`, "An admin can give it to you.")];
}

/** A page that is only drawn anew stays until then. @param {boolean} isAnother */
async function show(isAnother) {
  const [turn, wasInside] = [
    ++latest,
    main.contains(document.activeElement) && document.activeElement?.closest(".tabs"),
  ];
  document.querySelectorAll("dialog").forEach((dialog) => (isAnother || dialog.matches(".panel")) && dialog.remove());
  placeMessages();
  toggle.ariaExpanded = "false";
  main.ariaBusy = "true";
  const timer = setTimeout(() => isAnother && turn === latest && fill(main, loading()), 200);
  const retry = actions(button("Try again", () => show(true)));
  const children = await content().catch((error) => [
    heading(place.name || "This page cannot be shown"),
    failure(error),
    retry,
  ]);
  clearTimeout(timer);
  if (turn !== latest) return;
  side.hidden = !session.user;
  main.ariaBusy = null;
  fill(main, ...children);
  const title = main.querySelector("h1");
  document.title = `${title?.textContent ?? ""} · Pricewright`;
  if (!isAnother || wasInside || document.querySelector("dialog")) return;
  scrollTo(0, 0);
  /** @type {HTMLElement | null} */ (main.querySelector("[autofocus]") ?? title)?.focus();
}

addEventListener("click", (event) => {
  const target = event.target instanceof Element ? event.target.closest("a") : null;
  const isPlain = !(event.ctrlKey || event.metaKey || event.shiftKey || event.altKey || event.button);
  if (!isPlain || target?.origin !== location.origin || !target.pathname.startsWith("/app/")) return;
  event.preventDefault();
  go(target.href);
});
addEventListener("popstate", () => void show(true));
addEventListener("changed", () => void show(false));

const last = localStorage.getItem("tenant");
if (!place.tenant && last) history.replaceState(null, "", `/app/${encodeURIComponent(last)}/`);
side.hidden = true;
document.body.replaceChildren(side, main);
void show(true);
