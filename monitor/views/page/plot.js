// What every chart is made of: scales, axes, lines, a legend, and a frame that follows its container's width.

import { html, svg } from "./dom.js";

/** @typedef {{(value: number): number, invert(place: number): number}} Scale */
/** @typedef {{at: number, text: string}} Tick */

export const KINDS = ["low", "moderate", "high", "activity", "unscored"];
/** @type {Record<string, string>} */
export const KIND_LABELS = {
  low: "Low",
  moderate: "Moderate",
  high: "High",
  activity: "Activity",
  unscored: "No score",
};
export const LEFT = 32;
export const RIGHT = 6;
export const AXIS_HEIGHT = 22;

/** @param {number} low @param {number} high @param {number} from @param {number} to @returns {Scale} */
export function scale(low, high, from, to) {
  const slope = (to - from) / (high - low || 1);
  return Object.assign((/** @type {number} */ value) => from + (value - low) * slope, {
    invert: (/** @type {number} */ place) => low + (place - from) / slope,
  });
}

/** @param {number} value @param {number} low @param {number} high */
export function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

/** The lowest and the highest known value, with some room. @param {Iterable<number | null>} values @param {number} leastSpan */
export function extent(values, leastSpan) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value !== null && !Number.isNaN(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (low > high) [low, high] = [60, 80];
  const room = Math.max(0.08 * (high - low), (leastSpan - high + low) / 2);
  return [Math.max(low - room, 0), high + room];
}

/** Round numbers between two others. @param {number} low @param {number} high @param {number} most */
export function roundNumbers(low, high, most) {
  const unit = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = unit * ([1, 2, 5].find((each) => (high - low) / (each * unit) <= most) ?? 10);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, place) =>
    Number(((first + place) * step).toPrecision(10)),
  );
}

/** Level lines with their numbers. @param {Scale} y @param {number[]} values @param {number} width */
export function grid(y, values, width) {
  return values.flatMap((value) => [
    svg("line", { class: "grid", x1: LEFT, x2: width - RIGHT, y1: y(value), y2: y(value) }),
    svg("text", { x: LEFT - 5, y: y(value) + 4, "text-anchor": "end" }, String(value)),
  ]);
}

/** Labels along the bottom, which stay inside the chart. @param {Scale} x @param {Tick[]} ticks @param {number} top @param {number} width */
export function axis(x, ticks, top, width) {
  return ticks.flatMap(({ at, text }) => [
    svg("line", { class: "tick", x1: x(at), x2: x(at), y1: top, y2: top + 4 }),
    svg("text", { x: Math.min(x(at), width - 3.2 * text.length - 3), y: top + 17, "text-anchor": "middle" }, text),
  ]);
}

/** A path through points, which a null breaks. A lone point becomes a dot. @param {([number, number] | null)[]} points */
export function linePath(points) {
  return points
    .map((point, place) =>
      point
        ? `${points[place - 1] ? "L" : "M"}${point[0].toFixed(1)} ${point[1].toFixed(1)}${points[place - 1] ? "" : "h0"}`
        : "",
    )
    .join("");
}

/** @param {number} left @param {number} top @param {number} right @param {number} bottom */
export function boxPath(left, top, right, bottom) {
  return `M${left.toFixed(1)} ${top.toFixed(1)}H${right.toFixed(1)}V${bottom.toFixed(1)}H${left.toFixed(1)}z`;
}

/** One path for all shapes of a class, since a year has thousands. @param {Iterable<[string, string]>} shapes */
export function pathsByClass(shapes) {
  const paths = /** @type {Map<string, string>} */ (new Map());
  for (const [name, path] of shapes) paths.set(name, (paths.get(name) ?? "") + path);
  return [...paths].map(([name, d]) => svg("path", { class: name, d }));
}

/** @param {[string, string][]} entries Each class, with its words. */
export function legend(entries) {
  return html(
    "ul",
    { class: "legend" },
    ...entries.map(([name, text]) => html("li", {}, html("i", { class: `swatch ${name}` }), text)),
  );
}

/** Stripes, so that activity differs from the levels by more than its colour. */
export function addPatterns() {
  const stripes = svg(
    "pattern",
    { id: "stripes", width: 5, height: 5, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" },
    svg("rect", { class: "pale-stripe", width: 5, height: 5 }),
    svg("rect", { class: "stripe", width: 2.4, height: 5 }),
  );
  document.body.append(svg("svg", { class: "patterns", "aria-hidden": "true" }, stripes));
}

/** A drawing that is made again whenever its container's width changes, until the container leaves the page. */
export class Canvas {
  width = 0;

  /** @param {HTMLElement} container @param {string} label @param {(width: number) => {height: number, shapes: Node[]}} draw */
  constructor(container, label, draw) {
    this.element = svg("svg", { role: "img", "aria-label": label });
    this.container = container;
    this.draw = draw;
    const observer = new ResizeObserver(() => {
      if (!container.isConnected) observer.disconnect();
      else if (container.clientWidth !== this.width) requestAnimationFrame(() => this.redraw());
    });
    observer.observe(container);
  }

  redraw() {
    this.width = this.container.clientWidth;
    if (!this.width) return;
    const { height, shapes } = this.draw(this.width);
    this.element.setAttribute("viewBox", `0 0 ${this.width} ${height}`);
    this.element.replaceChildren(...shapes);
  }

  /** Where a pointer is, in the drawing's own units. @param {MouseEvent} event */
  placeOf(event) {
    const box = this.element.getBoundingClientRect();
    return [
      ((event.clientX - box.left) * this.width) / box.width,
      ((event.clientY - box.top) * this.width) / box.width,
    ];
  }
}
