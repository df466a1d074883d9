// Completes the server's report with figures. The result needs no script and no network.

import { readJob } from "./api.js";
import { page } from "./dom.js";
import { traceChart } from "./figures/chains.js";
import { markup } from "./figures/figure.js";
import { FIRST_HYPOTHESIS, effectsChart, loadOverview, volcanoChart } from "./figures/genes.js";
import { SAMPLE_CHARTS } from "./figures/samples.js";

const [HALF, THIRD] = [540, 350];

async function loadText() {
  const reply = await fetch(`${page.base}/report`);
  if (!reply.ok || reply.redirected) throw new Error("The report could not be made. Reload the page and try again.");
  return reply.text();
}

export async function buildReport() {
  const [text, genes, traces, checks] = await Promise.all([
    loadText(),
    loadOverview(),
    readJob("traces", { max_points: 150 }),
    page.hasCounts && readJob("checks"),
  ]);
  const figures = {
    volcano: [volcanoChart(genes, FIRST_HYPOTHESIS)(HALF)],
    traces: Object.keys(traces.traces).map((name) => traceChart(traces, name, 190)(THIRD)),
  };
  if (page.hasCounts) {
    figures.effects = [effectsChart(genes)(HALF)];
    for (const [name, chart] of Object.entries(SAMPLE_CHARTS)) figures[name] = [chart(checks, page.labels)(THIRD)];
  }
  const whole = text.replace(/<!--(\w+)-->/g, (_, name) => figures[name].map(markup).join(""));
  return new Blob([whole], { type: "text/html" });
}
