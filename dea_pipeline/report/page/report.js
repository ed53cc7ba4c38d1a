"use strict";
const drawing = JSON.parse(document.getElementById("drawing").textContent);
// Naming the buttons keeps out any that would send a chart to a server.
const config = { responsive: true, displaylogo: false, scrollZoom: false, modeBarButtons: [["toImage"]] };
// An empty world, so that no version of Plotly asks the network for one.
window.PlotlyGeoAssets = { topojson: { world_110m: { type: "Topology", objects: {}, arcs: [] } } };
const waiting = [...document.querySelectorAll("[data-chart]")];

async function draw(element) {
  const { data, layout } = drawing.figures[element.dataset.chart];
  for (const trace of data) if ("geojson" in trace) trace.geojson = drawing.shapes;
  const image = { format: "svg", filename: element.dataset.chart };
  return Plotly.react(element, data, { ...layout, template: drawing.template }, { ...config, toImageButtonOptions: image });
}

// One chart at a time, so that the text can be read and scrolled meanwhile.
async function drawAll() {
  while (waiting.length) {
    const element = waiting.shift();
    await draw(element).catch((error) => {
      element.textContent = "This chart could not be drawn.";
      console.error(error);
    });
    await new Promise((resume) => setTimeout(resume));
  }
  document.dispatchEvent(new Event("drawn"));
  document.body.dataset.drawn = "all";
}

window.addEventListener("beforeprint", () => waiting.splice(0).forEach(draw));
drawAll();
