// Users, tokens, usage with its limits, and the audit log.

import { make, notice } from "../../dom.js";
import { recall, reload } from "../address.js";
import { at, change, changePassword, get, getAll, may, session } from "../api.js";
import { excerpt, list, table } from "../cells.js";
import { chart } from "../charts.js";
import { careful, open, prompt } from "../dialogs.js";
import { choice, field, fields, given, textBox } from "../fields.js";
import { formatted } from "../numbers.js";
import { actions, badge, button, card, empty, figures, heading, pages, primary, report } from "../widgets.js";
import { checkIsFree, label, moment, size } from "../words.js";

/** @type {Pairs} */
const ROLES = [
  ["viewer", "Viewer: reads"],
  ["analyst", "Analyst: changes data and prices"],
  ["developer", "Developer: also logics"],
  ["admin", "Admin: also users"],
];
const CHARTED_DAYS = 30;

const passwordBox = (required = true) =>
  textBox("", { type: "password", autocomplete: "new-password", minLength: 12, maxLength: 256, required });

/** @param {User[]} all @param {User} [user] */
function editUser(all, user) {
  const [name, role, email] = [
    textBox(user?.name, { required: true }),
    choice(ROLES, user?.role),
    textBox(user?.email, { type: "email" }),
  ];
  const [groups, password] = [textBox(user?.groups.join(", ")), passwordBox(false)];
  const hint = user ? "Left empty, it stays." : "At least 12 signs. Without one, the user can only have tokens.";
  const form = fields(
    !user && field("Name", name),
    field("Role", role),
    field("Email", email),
    field("Groups", groups, "With commas. Approval steps name them."),
    field("Password", password, hint),
  );
  prompt(user ? `Change ${user.name}` : "New user", [form], "Save", async () => {
    if (!user) checkIsFree(all, name.value);
    const body = {
      role: role.value,
      email: given(email),
      groups: groups.value
        .split(",")
        .map((own) => own.trim())
        .filter(Boolean),
      password: password.value || null,
    };
    report(await change("PUT", at`users/${name.value.trim()}`, { body }));
    // It could be one's own role.
    session.user = null;
    reload();
  });
}

export async function users() {
  /** @type {User[]} */
  const all = await getAll("users");
  const controls = (/** @type {User} */ user) =>
    actions(
      button("Change", () => editUser(all, user), "quiet", `Change ${user.name}`),
      careful(
        "Remove",
        `Remove ${user.name}?`,
        "All their tokens and sign-ins end.",
        () =>
          change("DELETE", at`users/${user.name}`)
            .then(report)
            .then(reload),
        "quiet",
      ),
    );
  return [
    heading(
      "Users",
      ["Each role may do all that the lower ones may."],
      primary("New user", () => editUser(all)),
    ),
    card(
      null,
      list("Users", all, [
        ["User", (own) => own.name],
        ["Role", (own) => badge(own.role)],
        ["Email", (own) => own.email],
        ["Groups", (own) => own.groups.join(", ")],
        ["", controls, "controls"],
      ]),
    ),
  ];
}

function makeToken() {
  const [title, role, days] = [
    textBox("", { required: true }),
    choice(ROLES.filter(([own]) => may(own))),
    textBox(90, { type: "number", min: "1", max: "65535" }),
  ];
  const user = textBox(session.user?.name);
  prompt(
    "New token",
    [
      fields(
        field("What it is for", title),
        field("Role", role),
        field("Days", days, "Left empty, it lasts until it is revoked."),
        may("admin") && field("User", user),
      ),
    ],
    "Make it",
    async () => {
      const { secret } = await change("POST", "tokens", {
        body: {
          label: title.value.trim(),
          role: role.value,
          days: days.value ? Number(days.value) : null,
          user: given(user),
        },
      });
      const box = textBox(secret, { readOnly: true, onfocus: () => box.select() });
      reload();
      // After the first dialog has given the focus back.
      setTimeout(() =>
        open(
          "Your new token",
          "prompt",
          notice("Copy it now. It is not shown again.", "warning"),
          field("Token", box, "A program sends it as Authorization: Bearer TOKEN."),
        ),
      );
    },
  );
}

function newPassword() {
  const [old, password] = [
    textBox("", { type: "password", autocomplete: "current-password", required: true }),
    passwordBox(),
  ];
  prompt(
    "Change your password",
    [field("Old password", old), field("New password", password, "At least 12 signs. You sign in again with it.")],
    "Change it",
    () => changePassword(old.value, password.value),
  );
}

export async function tokens() {
  /** @type {Token[]} */
  const all = await getAll("tokens");
  const revoke = (/** @type {Token} */ { id }) =>
    careful(
      "Revoke",
      `Revoke ${id}?`,
      "Whatever uses it is refused from now on.",
      () =>
        change("DELETE", at`tokens/${id}`)
          .then(report)
          .then(reload),
      "quiet",
    );
  const drawn = (/** @type {string} */ name, /** @type {Token[]} */ some) =>
    list(name, some, [
      [some[0]?.label ? "For" : "Sign-in", (own) => own.label ?? own.id],
      ["User", (own) => own.user],
      ["Role", (own) => badge(own.role)],
      ["Made", (own) => moment(own.created), "day"],
      ["Ends", (own) => moment(own.expires) || "Never", "day"],
      ["", revoke, "controls"],
    ]);
  const programs = all.filter((own) => own.label);
  return [
    heading(
      "Tokens",
      ["With these, programs use the REST api."],
      button("Change your password", newPassword),
      primary("New token", makeToken),
    ),
    card(null, programs.length ? drawn("Tokens", programs) : empty("No tokens yet", "Make one for a shop or an ERP.")),
    card(
      "Sign-ins",
      drawn(
        "Sign-ins",
        all.filter((own) => !own.label),
      ),
    ),
  ];
}

export async function usage() {
  /** @type {Usage} */
  const { stored_bytes, quotas, limits, days } = await get("usage");
  const x = Array.from({ length: CHARTED_DAYS }, (_, nth) =>
    new Date(Date.now() - (CHARTED_DAYS - 1 - nth) * 86_400_000).toISOString().slice(0, 10),
  );
  const recent = x.map((day) => days.find((own) => own.day === day));
  const sum = (/** @type {"requests" | "items"} */ name) =>
    formatted(
      recent.reduce((all, own) => all + (own?.[name] ?? 0), 0),
      "count",
    );
  const trace = {
    type: "bar",
    x,
    y: recent.map((own) => own?.requests ?? 0),
    marker: { color: "#2563c9" },
    hoverinfo: "x+y",
  };
  const amount = (/** @type {[string, number]} */ [name, own]) =>
    name === "storage" ? size(own) : formatted(own, "count");
  return [
    heading("Usage", ["The server's operator sets the quotas and limits."]),
    figures([
      ["Stored", `${size(stored_bytes)} of ${size(quotas.storage ?? 0)}`],
      ["Requests in 30 days", sum("requests")],
      ["Items in 30 days", sum("items")],
    ]),
    card(
      "Requests by day, in UTC",
      await chart("Requests by day; the table below has the same", trace, { xaxis: { type: "date" } }),
      days.length > 0 && table("Days", excerpt(days), { requests: "count", items: "count", fuel: "count" }),
    ),
    card(
      "Quotas of the tenant",
      list("Quotas", Object.entries(quotas), [
        ["Quota", ([name]) => label(name.replaceAll("-", " "))],
        ["Amount", amount, "number"],
      ]),
    ),
    card("Limits of each logic", table("Limits", excerpt(limits))),
  ];
}

export async function audit() {
  /** @type {Page<{ version: number, time: string, user: string | null, change: string }>} */
  const { items, next } = await get("audit", { limit: 50, cursor: recall("cursor") });
  const nobody = () => make("span", { className: "about" }, "Operator or schedule");
  return [
    heading("Audit log", ["Every change, newest first."]),
    card(
      null,
      items.length
        ? list("Audit log", items, [
            ["Version", (own) => String(own.version), "number"],
            ["Time", (own) => moment(own.time), "day"],
            ["User", (own) => own.user ?? nobody(), "day"],
            ["Change", (own) => own.change, "verdict"],
          ])
        : empty("No changes here"),
      pages(next),
    ),
  ];
}
