import { readJob } from "../api.js";
import { $, $$, page } from "../dom.js";
import { densityChart, histogram, traceChart } from "../figures/chains.js";
import { Figure, whenLoaded } from "../figures/figure.js";
import { SAMPLE_CHARTS } from "../figures/samples.js";

const [trace, density, rhat, ess] = ["trace", "density", "rhat", "ess"].map((id) => new Figure(id));

whenLoaded(readJob("traces"), [trace, density], (traces) => {
  function show(name) {
    $("#parameter").value = name;
    trace.show(traceChart(traces, name), `trace-${name}`);
    density.show(densityChart(traces, name), `density-${name}`);
  }
  $("#parameter").onchange = ({ target }) => show(target.value);
  for (const button of $$("[data-trace]")) {
    button.onclick = () => {
      show(button.dataset.trace);
      $("#parameter").focus();
    };
  }
  show($("#parameter").value);
});

whenLoaded(readJob("columns", { columns: "rhat,ess" }), [rhat, ess], ({ columns }) => {
  for (const [figure, label] of [[rhat, "R-hat"], [ess, "Effective sample size"]]) {
    figure.show(histogram(columns[figure.id], label, Number($(`#${figure.id} data`).value), page.noun));
  }
});

if (page.hasCounts) {
  const figures = Object.keys(SAMPLE_CHARTS).map((id) => new Figure(id));
  whenLoaded(readJob("checks"), figures, (checks) => {
    for (const figure of figures) figure.show(SAMPLE_CHARTS[figure.id](checks, page.labels));
  });
}
