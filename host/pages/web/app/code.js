// A text area over a copy of its text, in which words have colours and faults have marks.

import { make } from "../dom.js";

const WORDS =
  /((?:#|\/\/).*)|("[^"]*"|'[^']*')|\b(\d[\d.]*%?)|\b(logic|operation|items|table|input|set|if|otherwise|select|from|where|and|or|not|in|foreach)\b/g;
const CLASSES = ["comment", "text", "amount", "keyword"];

/** @param {string} line @returns {Child[]} */
function coloured(line) {
  let end = 0;
  const pieces = [...line.matchAll(WORDS)].flatMap((found) => {
    const before = line.slice(end, found.index);
    end = found.index + found[0].length;
    return [before, make("span", { className: CLASSES[found.slice(1).findIndex(Boolean)] }, found[0])];
  });
  return [...pieces, line.slice(end)];
}

/** @param {string} line @param {Fault | undefined} fault */
function drawLine(line, fault) {
  if (!fault) return make("div", {}, ...coloured(line));
  const [signs, start] = [Array.from(line), (fault.column ?? 1) - 1];
  const piece = (/** @type {number} */ from, /** @type {number} [to] */ to) => signs.slice(from, to).join("");
  const end = start + (fault.length ?? 0);
  return make(
    "div",
    { className: "faulty" },
    ...coloured(piece(0, start)),
    make("mark", {}, piece(start, end) || " "),
    ...coloured(piece(end, signs.length)),
    make("em", {}, fault.message),
  );
}

/** @param {string} text @param {() => void} changed */
export function codeBox(text, changed) {
  const copy = make("div", { className: "copy", ariaHidden: "true" });
  const area = make("textarea", {
    value: text,
    spellcheck: false,
    wrap: "off",
    autocapitalize: "none",
    ariaLabel: "Formulas",
  });
  /** @param {Fault[]} faults */
  const mark = (faults) =>
    copy.replaceChildren(
      ...area.value.split("\n").map((line, nth) =>
        drawLine(
          line,
          faults.find((own) => own.line === nth + 1),
        ),
      ),
    );
  area.oninput = () => {
    mark([]);
    area.scrollTo(0, 0);
    changed();
  };
  /** @param {Fault} fault */
  const jumpTo = ({ line, column, length }) => {
    const lines = area.value.split("\n");
    const [above, signs] = [
      lines.slice(0, (line ?? 1) - 1).reduce((sum, own) => sum + own.length + 1, 0),
      Array.from(lines[(line ?? 1) - 1] ?? ""),
    ];
    const offset = (/** @type {number} */ more) => above + signs.slice(0, (column ?? 1) - 1 + more).join("").length;
    area.setSelectionRange(offset(0), offset(length ?? 0));
    area.focus();
  };
  mark([]);
  return { element: make("div", { className: "code" }, make("div", {}, copy, area)), area, mark, jumpTo };
}
