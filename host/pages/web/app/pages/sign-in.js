// It stands in for any page, so that a shared address leads there afterwards.

import { make } from "../../dom.js";
import { go, place } from "../address.js";
import { signIn } from "../api.js";
import { submittable } from "../dialogs.js";
import { field, textBox } from "../fields.js";

export function signInPage() {
  const tenant = textBox(place.tenant || "default", { required: true, autocapitalize: "none" });
  const user = textBox("", { required: true, autocomplete: "username", autocapitalize: "none", autofocus: true });
  const password = textBox("", { required: true, autocomplete: "current-password", type: "password" });
  const enter = async () => {
    const name = tenant.value.trim();
    await signIn(name, user.value.trim(), password.value);
    go(name === place.tenant ? location.href : `/app/${encodeURIComponent(name)}/`);
  };
  const all = [
    field("Tenant", tenant, "Your company's name on this server."),
    field("User", user),
    field("Password", password),
  ];
  const form = submittable(all, make("button", { className: "button primary" }, "Sign in"), enter);
  return [
    make(
      "div",
      { className: "sign-in card" },
      make("span", { className: "brand" }, "Pricewright"),
      make("h1", { tabIndex: -1 }, "Sign in"),
      form,
    ),
  ];
}
