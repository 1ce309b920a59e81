// plotly.js and its map are large, so they are fetched when a page first has a chart.

import { make } from "../dom.js";
import { drawFigure } from "../portlets.js";

/** @type {Promise<unknown> | undefined} */
let library;
/** @type {Promise<unknown> | undefined} */
let map;
/** @type {Set<string>} */
export const countries = new Set();

const beside = (/** @type {string} */ name) => new URL(`../${name}`, import.meta.url).href;

export function loadCharts() {
  return (library ??= new Promise((onload, fail) => {
    const onerror = () => {
      library = undefined;
      fail(new Error("The charts cannot be loaded. Reload the page."));
    };
    document.head.append(make("script", { src: beside("plotly.js"), onload, onerror }));
  }));
}

/** After the library. */
export function loadMap() {
  const load = async () => {
    /** @type {World} */
    const world = await (await fetch(beside("world.json"))).json();
    world.objects.countries.geometries.forEach((country) => countries.add(country.id));
    // plotly.js looks here before it would fetch a map.
    Reflect.get(window, "PlotlyGeoAssets").topojson.world_110m = world;
  };
  return (map ??= load().catch((error) => {
    map = undefined;
    throw error;
  }));
}

/** Plotly reads some tags in any text. @param {string} text */
export function plain(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

/** @param {string} description @param {Record<string, unknown>} trace @param {{ xaxis?: object, yaxis?: object }} axes */
export async function chart(description, trace, { xaxis, yaxis } = {}) {
  await loadCharts();
  const axis = { automargin: true, fixedrange: true, gridcolor: "#eaecf0" };
  const layout = {
    margin: { l: 10, r: 10, t: 24, b: 10 },
    showlegend: false,
    xaxis: { ...axis, showgrid: false, type: "category", ...xaxis },
    yaxis: { ...axis, rangemode: "tozero", ...yaxis },
  };
  return Object.assign(drawFigure({ data: [{ cliponaxis: false, ...trace }], layout }), {
    role: "img",
    ariaLabel: description,
  });
}
