// Charts of convergence.

import { colour, curve, dashed, extent, frame, svg } from "./axes.js";

const CHAIN_COLOURS = ["below_both", "like_high", "additive", "other", "like_low", "above_both", "no_difference"];
const chainColour = (n) => colour(CHAIN_COLOURS[n % CHAIN_COLOURS.length]);
const chainLegend = (chains) =>
  chains.length > CHAIN_COLOURS.length ? [] : chains.map((_, n) => ({ label: `Chain ${n + 1}`, fill: chainColour(n) }));

export const traceChart = ({ draws, step, traces }, name, height = 270) => (width) => {
  const chains = traces[name];
  const plot = frame({
    width,
    height,
    title: `Trace of ${name}`,
    x: { domain: [0, draws], label: "Draw", step: 1 },
    y: { domain: extent(chains.flat()), label: name },
    legend: chainLegend(chains),
  });
  chains.forEach((chain, n) => {
    const points = chain.flatMap((value, k) => (value === null ? [] : [[plot.x(1 + k * step), plot.y(value)]]));
    plot.root.append(curve(points, chainColour(n), { "stroke-opacity": 0.75 }));
  });
  return plot.root;
};

/** A Gaussian kernel estimate on a grid, with Silverman's bandwidth. */
function density(values, grid) {
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  const sd = Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / values.length);
  const band = Math.max(1.06 * sd * values.length ** -0.2, grid[1] - grid[0]);
  const weight = 1 / (values.length * band * Math.sqrt(2 * Math.PI));
  return grid.map((at) => weight * values.reduce((sum, value) => sum + Math.exp(-0.5 * ((at - value) / band) ** 2), 0));
}

export const densityChart = ({ traces }, name) => (width) => {
  const chains = traces[name].map((chain) => chain.filter(Number.isFinite));
  const [low, high] = extent(chains.flat(), 0.1);
  const grid = Array.from({ length: 121 }, (_, n) => low + (n * (high - low)) / 120);
  const heights = chains.map((chain) => density(chain, grid));
  const plot = frame({
    width,
    height: 270,
    title: `Posterior density of ${name} in each chain`,
    x: { domain: [low, high], label: name },
    y: { domain: [0, extent(heights.flat())[1]], label: "Density" },
    legend: chainLegend(chains),
  });
  heights.forEach((height, n) => {
    plot.root.append(curve(grid.map((at, k) => [plot.x(at), plot.y(height[k])]), chainColour(n), { "stroke-width": 1.75 }));
  });
  return plot.root;
};

const BINS = 40;

/** A histogram with a line at `limit`. The last bin takes the top 0.5%, which would squash the rest. */
export const histogram = (values, label, limit, noun) => (width) => {
  const sorted = Float64Array.from(values.filter(Number.isFinite)).sort();
  const [low, high] = extent([sorted[0], sorted[Math.floor(0.995 * sorted.length)], limit], 0.02);
  const counts = new Array(BINS).fill(0);
  for (const value of sorted) counts[Math.min(BINS - 1, Math.floor((BINS * (value - low)) / (high - low)))]++;
  const plot = frame({
    width,
    height: 220,
    title: `Histogram of the ${noun}s’ ${label}`,
    x: { domain: [low, high], label: sorted.at(-1) > high ? `${label} (the last bar holds all that are higher)` : label },
    y: { domain: [0, 1.05 * Math.max(1, ...counts)], label: `Number of ${noun}s`, step: 1 },
  });
  const step = (plot.right - plot.left) / BINS;
  counts.forEach((count, n) => {
    const bar = { x: plot.left + n * step, y: plot.y(count), width: step - 1, height: plot.bottom - plot.y(count) };
    plot.root.append(svg("rect", { ...bar, fill: colour("below_both") }));
  });
  plot.root.append(dashed(plot.x(limit), plot.top, plot.x(limit), plot.bottom));
  return plot.root;
};
