// A scatter plot of every gene. On screen the points are on a canvas; in a file they are vectors.

import { element } from "../dom.js";
import { frame, svg } from "./axes.js";

const OPACITY = 0.7;
const REACH = 10; // Pixels from the pointer within which a point is picked.
const LEAST_DRAG = 8;

/**
 * `series` are {label, fill, rows}, drawn last to first; rows index `xs` and `ys`.
 * `decorate` draws on the frame, `describe` words a row, and `open` is given a clicked one.
 */
export function cloud({ title, x, y, xs, ys, series, decorate, describe, open }) {
  const radius = xs.length > 10_000 ? 1.6 : xs.length > 500 ? 2.2 : 3.2;
  let zoom = null;

  function emptyPlot(width) {
    const plot = frame({
      width,
      height: Math.round(Math.min(440, Math.max(320, width * 0.72))),
      title,
      x: { ...x, domain: zoom?.x ?? x.domain },
      y: { ...y, domain: zoom?.y ?? y.domain },
      legend: series,
    });
    decorate(plot);
    return plot;
  }

  /** Visit the points in view, but only one of those that fall on the same spot. */
  function visit(plot, rows, spotsPerPixel, each) {
    const stride = Math.ceil(plot.right * spotsPerPixel) + 1;
    const taken = new Uint8Array(stride * (Math.ceil(plot.bottom * spotsPerPixel) + 1));
    for (const row of rows) {
      const [across, down] = [plot.x(xs[row]), plot.y(ys[row])];
      if (!(across >= plot.left && across <= plot.right && down >= plot.top && down <= plot.bottom)) continue;
      const spot = Math.floor(down * spotsPerPixel) * stride + Math.floor(across * spotsPerPixel);
      if (!taken[spot]) each(across, down, row);
      taken[spot] = 1;
    }
  }

  function asSvg(width) {
    const plot = emptyPlot(width);
    for (const { fill, rows } of series.toReversed()) {
      const group = svg("g", { class: "points", fill, "fill-opacity": OPACITY });
      visit(plot, rows, 1, (cx, cy) => group.append(svg("circle", { cx, cy, r: radius })));
      plot.root.append(group);
    }
    return plot.root;
  }

  function show(place) {
    const plot = emptyPlot(place.clientWidth);
    const [width, height, ratio] = [plot.right + 4, plot.bottom + 4, devicePixelRatio];
    const canvas = element("canvas", { width: width * ratio, height: height * ratio, "aria-hidden": true });
    placeAt(canvas, { left: 0, top: 0, width, height });
    const pen = canvas.getContext("2d");
    pen.scale(ratio, ratio);
    pen.globalAlpha = OPACITY;
    const drawn = [];
    for (const { fill, rows } of series.toReversed()) {
      pen.fillStyle = fill;
      visit(plot, rows, 1, (across, down, row) => {
        pen.beginPath();
        pen.arc(across, down, radius, 0, 2 * Math.PI);
        pen.fill();
        drawn.push({ across, down, row });
      });
    }
    const zoomTo = (domains) => {
      zoom = domains;
      show(place);
    };
    const reset = element("button", { className: "small reset", hidden: !zoom, onclick: () => zoomTo(null) }, "Zoom out");
    placeAt(reset, { right: 18, top: plot.top + 4 });
    place.replaceChildren(plot.root, canvas, ...followPointer(canvas, plot, drawn, { describe, open, zoomTo }), reset);
  }

  return Object.assign(asSvg, { show });
}

function placeAt(target, edges) {
  for (const [edge, pixels] of Object.entries(edges)) target.style[edge] = pixels === null ? "" : `${pixels}px`;
}

function nearest(points, event) {
  let [best, least] = [null, REACH ** 2];
  const { offsetX, offsetY } = event;
  for (const point of points) {
    const distance = (point.across - offsetX) ** 2 + (point.down - offsetY) ** 2;
    if (distance <= least) [best, least] = [point, distance];
  }
  return best;
}

/** Name the point under the pointer, open it on a click, and zoom on a drag. Gives the overlays. */
function followPointer(canvas, plot, points, { describe, open, zoomTo }) {
  const overlays = ["brush", "ring", "tip"].map((className) => element("div", { className, hidden: true }));
  const [brush, ring, tip] = overlays;
  let start = null;

  function boxTo(end) {
    const span = (axis, low, high) =>
      [start[axis], end[axis]].map((at) => Math.min(high, Math.max(low, at))).sort((a, b) => a - b);
    const [[left, right], [top, bottom]] = [span("offsetX", plot.left, plot.right), span("offsetY", plot.top, plot.bottom)];
    return { left, top, width: right - left, height: bottom - top };
  }

  function hide() {
    start = null;
    for (const overlay of overlays) overlay.hidden = true;
  }

  canvas.onpointerdown = (event) => {
    if (event.button) return;
    start = { offsetX: event.offsetX, offsetY: event.offsetY };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    const point = start ? null : nearest(points, event);
    brush.hidden = !start;
    ring.hidden = tip.hidden = !point;
    if (start) placeAt(brush, boxTo(event));
    if (!point) return;
    const onLeft = point.across < plot.right / 2;
    tip.textContent = describe(point.row);
    placeAt(ring, { left: point.across, top: point.down });
    placeAt(tip, { top: point.down - 20, left: onLeft ? point.across + 14 : null, right: onLeft ? null : plot.right - point.across + 28 });
  };
  canvas.onpointerup = (event) => {
    if (!start) return;
    const { left, top, width, height } = boxTo(event);
    hide();
    if (Math.min(width, height) > LEAST_DRAG) {
      zoomTo({ x: [left, left + width].map(plot.x.invert), y: [top + height, top].map(plot.y.invert) });
    } else if (Math.max(width, height) <= LEAST_DRAG) {
      const point = nearest(points, event);
      if (point) open(point.row);
    }
  };
  canvas.onpointerleave = canvas.onpointercancel = hide;
  return overlays;
}
