import { latestOnly } from "../api.js";
import { $, page } from "../dom.js";
import { Figure, whenLoaded } from "../figures/figure.js";
import { FIRST_HYPOTHESIS, effectsChart, loadCalled, loadOverview, volcanoChart } from "../figures/genes.js";

const effects = page.hasCounts && new Figure("effects");
const volcano = new Figure("volcano");
const overview = loadOverview();
const latest = latestOnly();

function showVolcano() {
  const hypothesis = $("#question").value;
  const request = latest(hypothesis === FIRST_HYPOTHESIS ? overview : loadCalled(hypothesis));
  whenLoaded(request, [volcano], (genes) => volcano.show(volcanoChart(genes, hypothesis), `volcano-${hypothesis}`));
}

if (effects) whenLoaded(overview, [effects], (genes) => effects.show(effectsChart(genes)));
$("#question").onchange = showVolcano;
showVolcano();
