/** What the pages use of plotly.js. */
declare const Plotly: {
  newPlot(
    place: HTMLElement,
    data: object[],
    layout: object,
    config: object,
  ): Promise<{ on(event: "plotly_click", listener: (click: { points: { customdata?: unknown }[] }) => void): void }>;
  Plots: { resize(place: HTMLElement): unknown };
};
