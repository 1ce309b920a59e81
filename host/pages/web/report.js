// A page that holds its boards. Its address names the one to show, so that a tab or a window is the same file.

import { drawWanted } from "./portlets.js";

/** @param {string} id @returns {unknown} */
function embedded(id) {
  return JSON.parse(document.getElementById(id)?.textContent ?? "null");
}

const boards = /** @type {[Board, ...Board[]]} */ (embedded("boards"));
const world = /** @type {World | null} */ (embedded("world"));
// plotly.js looks here before it would fetch a map.
if (world) Object.assign(window, { PlotlyGeoAssets: { topojson: { world_110m: world } } });

/** @param {Wanted} wanted */
function spelling({ logic, inputs }) {
  return JSON.stringify([logic, ...inputs.map((pair) => JSON.stringify(pair)).sort()]);
}

/** @type {Source} */
const source = {
  countries: new Set(world?.objects.countries.geometries.map((country) => country.id)),
  address: (wanted) =>
    `${location.href.replace(/#.*/, "")}#${String(boards.findIndex((board) => spelling(board) === spelling(wanted)))}`,
  load: (wanted) => {
    const found = boards.find((board) => spelling(board) === spelling(wanted));
    return found ? Promise.resolve(found) : Promise.reject(new Error("This file does not hold that dashboard."));
  },
};

async function show() {
  const board = boards[Number(location.hash.slice(1))];
  document.title = board?.title ?? "Not in this file";
  document.querySelector("main")?.replaceChildren(await drawWanted(board ?? { logic: "", inputs: [] }, source));
}

addEventListener("hashchange", () => void show());
void show();
