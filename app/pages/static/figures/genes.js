// Charts of the genes: all of them together, and one alone.

import { readJob } from "../api.js";
import { page } from "../dom.js";
import { number, percent, probability, whole } from "../format.js";
import { INK, colour, dashed, extent, fit, frame, groupStyle, line, marker, svg, text } from "./axes.js";
import { cloud } from "./cloud.js";

const { parent1, hybrid, parent2 } = Object.fromEntries(
  Object.entries(page.labels).map(([group, label]) => [group, fit(label, 150)]),
);
const EFFECT_LABELS = {
  high: `log₂(${hybrid} / high parent)`,
  low: `log₂(${hybrid} / low parent)`,
  mid: `log₂(${hybrid} / mid-parent)`,
  de: `log₂(${parent2} / ${parent1})`,
  nonzero: "θ, the group’s mean",
};

/** Load the columns that a hypothesis's volcano needs, and any others, for the genes that can be called. */
export async function loadCalled(hypothesis, others = []) {
  const columns = ["gene", `${page.effects[hypothesis]}_mean`, `q_${hypothesis}`, ...others];
  return readJob("columns", { columns: columns.join(), filter: "status=ok" });
}

export const FIRST_HYPOTHESIS = page.hasCounts ? "mid" : "nonzero";
export const loadOverview = () => loadCalled(FIRST_HYPOTHESIS, page.hasCounts ? ["alpha_mean", "delta_mean", "class"] : []);

const opener = (rows) => (index) => location.assign(`${page.base}/genes/${rows[index]}`);
const indicesWhere = (values, test) => [...values.keys()].filter((index) => test(values[index], index));

function aroundZero(values) {
  const [low, high] = extent(values, 0.08);
  return [Math.min(low, -high / 3), Math.max(high, -low / 3)];
}

/** Shade delta > |alpha| and delta < -|alpha|. */
function drawRegions(plot) {
  const { left, right, top, bottom } = plot;
  const box = { x: left, y: top, width: right - left, height: bottom - top };
  const inside = svg("svg", { ...box, viewBox: Object.values(box).join(" ") }); // It clips its content.
  const reach = Math.max(...[plot.x.invert(left), plot.x.invert(right), plot.y.invert(top), plot.y.invert(bottom)].map(Math.abs));
  for (const [sign, name, edge] of [[1, "above", top + 11], [-1, "below", bottom - 11]]) {
    const points = [-reach, 0, reach].map((alpha) => `${plot.x(alpha)},${plot.y(sign * Math.abs(alpha))}`).join(" ");
    const fill = colour(`${name}_both`);
    inside.append(svg("polygon", { points, fill, "fill-opacity": 0.07, stroke: fill, "stroke-opacity": 0.5 }));
    if (sign * plot.y.invert(edge) > 0) inside.append(text(plot.x(0), edge, `${name} both parents`));
  }
  inside.append(dashed(left, plot.y(0), right, plot.y(0)));
  plot.root.append(inside);
}

export function effectsChart({ rows, columns }) {
  const { gene, alpha_mean: xs, delta_mean: ys, class: classes } = columns;
  const labels = new Map(page.classes);
  return cloud({
    title: `Delta against alpha for ${whole(xs.length)} genes, coloured by class`,
    x: { domain: aroundZero(xs), label: `α = ½ ln(${parent2} / ${parent1})` },
    y: { domain: aroundZero(ys), label: `δ = ln(${hybrid} / mid-parent)` },
    xs,
    ys,
    series: page.classes.map(([name, label]) => ({ label, fill: colour(name), rows: indicesWhere(classes, (c) => c === name) })),
    decorate: drawRegions,
    describe: (n) => `${gene[n]}\n${labels.get(classes[n])}\nα ${number(xs[n])}, δ ${number(ys[n])}`,
    open: opener(rows),
  });
}

export function volcanoChart({ rows, columns }, hypothesis) {
  const qs = columns[`q_${hypothesis}`];
  const toLog2 = hypothesis === "de" ? 2 / Math.LN2 : 1; // Alpha is half a natural-log ratio.
  const xs = columns[`${page.effects[hypothesis]}_mean`].map((effect) => effect * toLog2);
  const floor = Math.min(1 / page.totalDraws, page.fdr / 10);
  const ys = qs.map((q) => -Math.log10(Math.max(q, floor)));
  const rate = -Math.log10(page.fdr);
  const called = (label, name, test) => {
    const found = indicesWhere(qs, (q, n) => q <= page.fdr && test(xs[n]));
    return found.length ? [{ label: `${label} (${whole(found.length)})`, fill: colour(name), rows: found }] : [];
  };
  return cloud({
    title: `Volcano plot: ${page.hypotheses[hypothesis]}`,
    x: { domain: aroundZero(xs), label: EFFECT_LABELS[hypothesis] },
    y: { domain: extent([0, -Math.log10(floor)], 0.03), label: "−log₁₀ q-value" },
    xs,
    ys,
    series: [
      ...called("Called, higher", "above_both", (x) => x >= 0),
      ...called("Called, lower", "below_both", (x) => x < 0),
      { label: "Not called", fill: colour("undecided"), rows: indicesWhere(qs, (q) => q > page.fdr) },
    ],
    decorate({ root, y, left, right, top, bottom }) {
      if (y(rate) < top || y(rate) > bottom) return;
      root.append(dashed(left, y(rate), right, y(rate)), text(right, y(rate) + 11, `FDR ${percent(page.fdr)}`, "end"));
    },
    describe: (n) => `${columns.gene[n]}\neffect ${number(xs[n])}, q ${probability(qs[n])}`,
    open: opener(rows),
  });
}

/** One gene's observations, beside each genotype's posterior mean and interval. */
export const expressionChart = (gene, observations) => (width) => {
  const groups = page.hasCounts ? ["parent1", "hybrid", "parent2"] : ["theta"];
  const estimates = groups.map((group) => ["mean", "q025", "q975"].map((part) => gene[`${group}_${part}`]));
  const [low, high] = extent([0, ...estimates.flat(), ...observations.map(({ value }) => value)]);
  const plot = frame({
    width,
    height: 330,
    title: `${gene.gene}: observations and 95% posterior intervals`,
    x: {
      domain: [-0.5, groups.length - 0.5],
      label: gene.gene,
      ticks: groups.map((group, n) => [n, fit(page.labels[group] ?? "", width / 3 - 28)]),
    },
    y: { domain: page.hasCounts ? [-high / 25, high] : [low, high], label: page.hasCounts ? "Normalised count" : "Value" },
  });
  groups.forEach((group, n) => {
    const seen = observations.filter((one) => !page.hasCounts || one.group === group);
    const style = groupStyle(page.hasCounts ? group : "parent1");
    const spread = Math.min(10, 36 / seen.length);
    seen.forEach(({ sample, value }, k) => {
      plot.root.append(marker(plot.x(n) - 2 - k * spread, plot.y(value), style, `${sample}: ${number(value)}`));
    });
    if (estimates[n].includes(null)) return;
    const [at, [mean, from, to]] = [plot.x(n) + 20, estimates[n].map(plot.y)];
    const stroke = { "stroke-width": 2 };
    plot.root.append(line(at, from, at, to, INK, stroke), line(at - 8, mean, at + 8, mean, INK, stroke));
  });
  return plot.root;
};
