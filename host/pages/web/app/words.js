// Names, counts, times and the host's messages, as a page says them.

import { formatted } from "./numbers.js";

/** @param {string} text */
function capitalised(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** `net_price` and `netPrice` are "Net price". @param {string} name */
export function label(name) {
  return capitalised(
    name.replace(/_/g, " ").replace(/(?<=[a-z])[A-Z](?=[a-z])/g, (letter) => ` ${letter.toLowerCase()}`),
  );
}

/** @param {number} amount @param {string} noun */
export function count(amount, noun) {
  return `${formatted(amount, "count")} ${noun}${amount === 1 ? "" : "s"}`;
}

/** On the reader's clock. @param {Value} time */
export function moment(time) {
  return time ? new Date(String(time)).toLocaleString("sv", { dateStyle: "short", timeStyle: "short" }) : "";
}

/** @param {number} bytes */
export function size(bytes) {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(bytes, 1)) / 10));
  return `${String(Number((bytes / 1024 ** power).toFixed(1)))} ${["bytes", "KiB", "MiB", "GiB", "TiB"][power] ?? ""}`;
}

/** Without the commands that it suggests, which a page has buttons for. @param {unknown} message */
export function sentence(message) {
  const text = (message instanceof Error ? message.message : String(message))
    .replace(/ with `pricewright (job|document|model) [^`]*`| with --set \S+=VALUE/g, "")
    .replace(/; `pricewright [^`]*` (makes one|lists them)/g, "");
  // A name at its start keeps its spelling.
  return /^(the|there|that|this|it|its|a|an|no|none|nothing|only|cannot|too|give|[a-z]+ed) /.test(text)
    ? capitalised(text)
    : text;
}

/** As the host compares names. @param {string} one @param {string | undefined} other */
export function same(one, other) {
  const fold = (text = "") => text.toLowerCase().replace(/[\s_-]/g, "");
  return fold(one) === fold(other);
}

/** The host would replace that one. @param {{ name: string }[]} all @param {string} name */
export function checkIsFree(all, name) {
  const taken = all.find((own) => same(own.name, name));
  if (taken) throw new Error(`There is already one named ${taken.name}. Use another name.`);
}
