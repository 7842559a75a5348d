// The small plots of the Now view. Each takes a width and its data, and gives shapes.

import { html, svg } from "./dom.js";
import {
  AXIS_HEIGHT,
  LEFT,
  RIGHT,
  axis,
  boxPath,
  clamp,
  extent,
  grid,
  linePath,
  pathsByClass,
  roundNumbers,
  scale,
} from "./plot.js";

/** @import { Scale } from "./plot.js" */

const PLOT_HEIGHT = 170;
const FULL_BAR_LOG_ODDS = 3;
const SHORTEST_TREND_S = 300;

/** @param {(number | null)[]} values @param {Scale} x @param {Scale} y */
function seriesPath(values, x, y) {
  return linePath(values.map((value, place) => (value === null ? null : [x(place), y(value)])));
}

/** @param {number} width @param {Trends} trends */
export function lastHourShapes(width, { scores, step_s: stepS, today }) {
  const lengthS = Math.max((scores.length - 1) * stepS, SHORTEST_TREND_S);
  const [ago, y] = [scale(lengthS, 0, LEFT, width - RIGHT), scale(0, 100, 104, 6)];
  const x = scale(0, 1, ago((scores.length - 1) * stepS), ago((scores.length - 2) * stepS));
  const ticks = roundNumbers(0, lengthS / 60, width / 80).map((minutes) => ({
    at: 60 * minutes,
    text: minutes ? `−${minutes} min` : "now",
  }));
  const line = svg("path", { class: "trend", d: seriesPath(scores, x, y) });
  return {
    height: 104 + AXIS_HEIGHT,
    shapes: [...grid(y, [0, today.moderate_from, today.high_from, 100], width), line, ...axis(ago, ticks, 104, width)],
  };
}

/** A square with its diagonal. @param {number} width @param {number} low @param {number} high @param {(x: Scale, y: Scale) => Node} draw */
function squareShapes(width, low, high, draw) {
  const side = Math.min(width - LEFT - RIGHT, PLOT_HEIGHT - 6);
  const [x, y] = [scale(low, high, LEFT, LEFT + side), scale(low, high, side + 6, 6)];
  const numbers = roundNumbers(low, high, 3);
  const diagonal = svg("line", { class: "tick", x1: x(low), y1: y(low), x2: x(high), y2: y(high) });
  const ticks = numbers.map((at) => ({ at, text: String(at) }));
  return {
    height: side + 6 + AXIS_HEIGHT,
    shapes: [...grid(y, numbers, LEFT + side + RIGHT), diagonal, draw(x, y), ...axis(x, ticks, side + 6, width)],
  };
}

/** @param {number} width @param {Plots} plots */
export function poincareShapes(width, { earlier_ms: earlierMs, later_ms: laterMs }) {
  const [low, high] = earlierMs.length ? extent([...earlierMs, ...laterMs], 60) : [700, 1000];
  return squareShapes(width, low, high, (x, y) =>
    svg("path", {
      class: "cloud",
      d: earlierMs.map((each, place) => `M${x(each).toFixed(1)} ${y(laterMs[place]).toFixed(1)}h0`).join(""),
    }),
  );
}

/** @param {number} width @param {Plots} plots */
export function lorenzShapes(width, { lorenz }) {
  return squareShapes(width, 0, 1, (x, y) =>
    svg("path", { class: "trend", d: linePath(lorenz.map(([share, sum]) => [x(share), y(sum)])) }),
  );
}

/** @param {number} width @param {Plots} plots */
export function spectrumShapes(width, { spectrum, highest_hz: highestHz, bands_hz: bandsHz }) {
  const [x, y] = [scale(0, highestHz, 8, width - RIGHT), scale(0, 1, PLOT_HEIGHT, 22)];
  const bands = Object.entries(bandsHz).flatMap(([name, [lowHz, highHz]]) => [
    svg("line", { class: "grid", x1: x(highHz), x2: x(highHz), y1: 2, y2: PLOT_HEIGHT }),
    svg(
      "text",
      { x: x((lowHz + highHz) / 2), y: 12, "text-anchor": "middle" },
      x(highHz) - x(lowHz) > 22 ? name.toUpperCase() : "",
    ),
  ]);
  const outline = seriesPath([0, ...spectrum, 0], scale(0, spectrum.length + 1, x(0), x(highestHz)), y);
  const ticks = roundNumbers(0, highestHz, width / 44).map((at) => ({ at, text: String(at) }));
  return {
    height: PLOT_HEIGHT + AXIS_HEIGHT,
    shapes: [...bands, svg("path", { class: "area", d: outline }), ...axis(x, ticks, PLOT_HEIGHT, width)],
  };
}

/** @param {number} width @param {Picture["drivers"]} drivers */
export function driverShapes(width, drivers) {
  const x = scale(-FULL_BAR_LOG_ODDS, FULL_BAR_LOG_ODDS, 4, width - 4);
  const shapes = drivers.slice(0, 6).flatMap(([label, logOdds], row) => [
    svg("text", { x: 0, y: 32 * row + 12 }, label),
    svg(
      "text",
      { x: width, y: 32 * row + 12, "text-anchor": "end" },
      Math.abs(logOdds) < 0.05 ? "0.0" : `${logOdds > 0 ? "▲" : "▼"} ${Math.abs(logOdds).toFixed(1)}`,
    ),
    ...pathsByClass([
      ["shade-empty", boxPath(0, 32 * row + 17, width, 32 * row + 23)],
      [
        logOdds > 0 ? "high" : "low",
        boxPath(x(0), 32 * row + 17, x(clamp(logOdds, -FULL_BAR_LOG_ODDS, FULL_BAR_LOG_ODDS)), 32 * row + 23),
      ],
    ]),
  ]);
  return {
    height: PLOT_HEIGHT + AXIS_HEIGHT,
    shapes: shapes.length ? shapes : [svg("text", { y: 12 }, "There is no score.")],
  };
}

/** An index with its value at rest and its last hour. @param {Index} index @param {(number | null)[]} values */
export function indexTile({ name, label, unit, value, at_rest: atRest }, values) {
  const known = values.filter((each) => each !== null);
  const path = seriesPath(
    values,
    scale(0, values.length - 1, 1, 99),
    scale(Math.min(...known), Math.max(...known), 22, 2),
  );
  const spark = svg(
    "svg",
    { class: "spark", viewBox: "0 0 100 24", preserveAspectRatio: "none", "aria-hidden": "true" },
    svg("path", { class: "trend", d: path }),
  );
  return html(
    "div",
    {},
    html("dt", {}, label),
    html(
      "dd",
      {},
      html("b", { "data-figure": name }, value),
      ` ${unit}`,
      spark,
      html("small", {}, atRest === "–" ? "" : `At rest ${atRest}`),
    ),
  );
}
