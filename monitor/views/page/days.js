// The charts that have days, or the hours of a day, along the bottom.

import { HOUR_S, dayNumber, dayText, isoDate, timeText, timeTicks } from "./clock.js";
import { html, setText, svg } from "./dom.js";
import {
  AXIS_HEIGHT,
  Canvas,
  KINDS,
  KIND_LABELS,
  LEFT,
  RIGHT,
  axis,
  boxPath,
  clamp,
  extent,
  grid,
  legend,
  linePath,
  pathsByClass,
  roundNumbers,
  scale,
} from "./plot.js";

/** @import { Scale } from "./plot.js" */
/** @import { Zones } from "./clock.js" */

const FEWEST_DAYS_SHOWN = 7;
const TICKS_DAYS = [1, 2, 3, 7, 14, 28, 56, 91, 182, 364, 728, 1820];
const SHADES_FROM = [0, 20, 40, 55, 70];
const CHART_HEIGHT = 150;
/** @type {Zones} */ const MIDNIGHT_IS_ZERO = [[0, 0]];

/**
 * @typedef {object} Cells A chart of columns, and perhaps rows, of which a tap or a key picks one.
 * @property {[number, number]} columns The first and the last.
 * @property {[number, number]} [rows]
 * @property {number} height
 * @property {(x: Scale, width: number) => Node[]} draw
 * @property {(column: number, row: number) => string} describe
 * @property {(column: number) => boolean} [isDay] Whether the column is a day that can be opened.
 * @property {[string, string][]} legend
 */

/** @param {HTMLElement} container @param {Cells} cells */
function cellChart(container, cells) {
  const [[first, last], rows] = [cells.columns, cells.rows ?? [0, 0]];
  const [readout, outline] = [
    html("p", { class: "readout hint", "aria-live": "polite" }, "Tap the chart for its values."),
    svg("path", { class: "picked" }),
  ];
  const xAt = (/** @type {number} */ width) =>
    scale(first - 0.5, last + 0.5, LEFT + (cells.rows ? 10 : 0), width - RIGHT);
  const y = scale(rows[0], rows[1] + 1, 6, cells.height);
  const canOpen = !document.body.classList.contains("report");
  let picked = /** @type {[number, number] | null} */ (null);
  const canvas = new Canvas(container, `${container.dataset.title}. Arrow keys move along it.`, (width) => {
    if (picked) pick(...picked);
    return { height: cells.height + AXIS_HEIGHT, shapes: [...cells.draw(xAt(width), width), outline] };
  });

  /** @param {number} column @param {number} row */
  function pick(column, row) {
    picked = [clamp(Math.round(column), first, last), clamp(Math.floor(row), rows[0], rows[1])];
    const x = xAt(canvas.width);
    outline.setAttribute("d", boxPath(x(picked[0] - 0.5), y(picked[1]), x(picked[0] + 0.5), y(picked[1] + 1)));
    readout.classList.remove("hint");
    setText(readout, cells.describe(...picked));
    if (canOpen && cells.isDay?.(picked[0]))
      readout.append(" ", html("a", { href: `#day?date=${isoDate(picked[0])}` }, "Open the day"));
  }

  /** @param {PointerEvent} event */
  function point(event) {
    const [left, top] = canvas.placeOf(event);
    pick(xAt(canvas.width).invert(left), y.invert(top));
  }

  canvas.element.setAttribute("tabindex", "0");
  canvas.element.setAttribute("role", "application");
  canvas.element.addEventListener("pointerdown", point);
  canvas.element.addEventListener("pointermove", point);
  // A finger must first be able to read the values, so only the mouse opens a day at once.
  canvas.element.addEventListener(
    "pointerup",
    (event) => event.pointerType === "mouse" && !event.button && readout.querySelector("a")?.click(),
  );
  canvas.element.addEventListener("keydown", (event) => {
    const move = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ...(cells.rows && { ArrowUp: [0, -1], ArrowDown: [0, 1] }) }[
      event.key
    ];
    if (event.key === "Enter") readout.querySelector("a")?.click();
    if (!move || event.altKey) return;
    event.preventDefault();
    if (picked) pick(picked[0] + move[0], picked[1] + move[1]);
    else pick(last, (rows[0] + rows[1]) / 2);
  });
  if (!cells.rows && cells.isDay?.(last)) setText(readout, cells.describe(last, 0));
  container.replaceChildren(readout, canvas.element, legend(cells.legend));
  canvas.redraw();
}

/** @param {string} first @param {string} last @returns {[number, number]} */
function dayColumns(first, last) {
  return [Math.min(dayNumber(first), dayNumber(last) - FEWEST_DAYS_SHOWN + 1), dayNumber(last)];
}

/** Ticks a week or more apart fall on Mondays. @param {[number, number]} columns @param {Scale} x @param {number} top @param {number} width */
function dayAxis([first, last], x, top, width) {
  const isLong = last - first > 366;
  const every =
    TICKS_DAYS.find((each) => ((last - first + 1) / each) * (isLong ? 84 : 54) <= width - LEFT) ?? last - first;
  const ticks = [];
  for (let day = every < 7 ? first : first + ((4 - (first % 7) + 7) % 7); day <= last; day += every) {
    ticks.push({ at: day, text: isLong ? dayText(day, true).slice(4) : dayText(day) });
  }
  return axis(x, ticks, top, width);
}

/** @param {HTMLElement} container @param {HourMap} data */
export function hourMap(container, data) {
  const days = new Map(data.dates.map((date, place) => [dayNumber(date), data.scores[place]]));
  const columns = dayColumns(data.dates[0], data.dates[data.dates.length - 1]);
  const worn = Array.from({ length: 24 }, (_, hour) => hour).filter((hour) =>
    data.scores.some((day) => day[hour] !== null),
  );
  const rows = /** @type {[number, number]} */ ([
    Math.floor(worn[0] / 3) * 3,
    Math.floor(worn[worn.length - 1] / 3) * 3 + 2,
  ]);
  const height = 6 + Math.max((rows[1] - rows[0] + 1) * 10, 60);
  const y = scale(rows[0], rows[1] + 1, 6, height);
  const hourText = (/** @type {number} */ hour) => timeText(MIDNIGHT_IS_ZERO, hour * HOUR_S);
  cellChart(container, {
    columns,
    rows,
    height,
    draw(x, width) {
      const space = x(1) - x(0) > 6 ? 0.6 : -0.1;
      const shapes = [...days].flatMap(([day, scores]) =>
        scores.flatMap((score, hour) => {
          const name =
            score !== null && score >= 0 ? `shade-${SHADES_FROM.findLastIndex((from) => score >= from)}` : "shade-none";
          const box = boxPath(x(day - 0.5) + space, y(hour) + space, x(day + 0.5) - space, y(hour + 1) - space);
          return score === null ? [] : [/** @type {[string, string]} */ ([name, box])];
        }),
      );
      const hours = Array.from({ length: (rows[1] + 1 - rows[0]) / 3 }, (_, place) => rows[0] + 3 * place);
      const labels = hours.map((hour) =>
        svg("text", { x: LEFT + 5, y: y(hour) + 9, "text-anchor": "end" }, hourText(hour)),
      );
      return [...pathsByClass(shapes), ...labels, ...dayAxis(columns, x, height, width)];
    },
    describe(day, hour) {
      const score = days.get(day)?.[hour] ?? null;
      return `${dayText(day, true)}, ${hourText(hour)}–${hourText(hour + 1)} · ${score === null ? "no beats" : score < 0 ? "too little score" : `score ${score}`}`;
    },
    isDay: (day) => days.has(day),
    legend: SHADES_FROM.map((from, place) => [`shade-${place}`, `${from}–${(SHADES_FROM[place + 1] ?? 101) - 1}`]),
  });
}

/** @param {HTMLElement} container @param {TypicalDay} data */
export function typicalDay(container, data) {
  const hours = new Map(data.hours.map((each) => [each.from_s / HOUR_S, each]));
  const columns = /** @type {[number, number]} */ ([Math.min(...hours.keys()), Math.max(...hours.keys())]);
  const y = scale(0, 100, CHART_HEIGHT, 6);
  cellChart(container, {
    columns,
    height: CHART_HEIGHT,
    draw(x, width) {
      const points = [...hours].flatMap(([hour, each]) => [
        ...(hours.has(hour - 1) ? [] : [null]),
        /** @type {[number, number]} */ ([x(hour), y(each.median)]),
      ]);
      const ticks = timeTicks(
        MIDNIGHT_IS_ZERO,
        columns[0] * HOUR_S,
        (columns[1] + 1) * HOUR_S,
        Math.min(width / 64, columns[1] - columns[0] + 1),
      );
      return [
        ...grid(y, [0, 25, 50, 75, 100], width),
        ...pathsByClass(
          [...hours].map(([hour, each]) => ["usual", boxPath(x(hour - 0.5), y(each.high), x(hour + 0.5), y(each.low))]),
        ),
        svg("path", { class: "trend", d: linePath(points) }),
        svg("path", { class: "trend dots", d: linePath(points.flatMap((each) => [each, null])) }),
        ...axis(
          x,
          ticks.map(({ at, text }) => ({ at: at / HOUR_S - 0.5, text })),
          CHART_HEIGHT,
          width,
        ),
      ];
    },
    describe(hour) {
      const [each, when] = [
        hours.get(hour),
        [hour, hour + 1].map((at) => timeText(MIDNIGHT_IS_ZERO, at * HOUR_S)).join("–"),
      ];
      return each
        ? `${when} · median ${Math.round(each.median)}, half of the days ${Math.round(each.low)}–${Math.round(each.high)}`
        : `${when} · too few days`;
    },
    legend: [
      ["day", "Median"],
      ["band", "Half of the days"],
    ],
  });
}

/** @param {HTMLElement} container @param {TimeWorn} data */
export function timeWorn(container, data) {
  const places = new Map(data.dates.map((date, place) => [dayNumber(date), place]));
  const columns = dayColumns(data.dates[0], data.dates[data.dates.length - 1]);
  const most = 1.04 * Math.max(...data.hours.map((day) => day.reduce((sum, each) => sum + each)), 0.1);
  const y = scale(0, most, CHART_HEIGHT, 6);
  const stacked = ["high", "moderate", "low", "activity", "unscored"]; // The high hours lie where they can be compared.
  cellChart(container, {
    columns,
    height: CHART_HEIGHT,
    draw(x, width) {
      const half = x(1) - x(0) > 4 ? 0.4 : 0.52;
      const shapes = [...places].flatMap(([day, place]) => {
        let below = 0;
        return stacked.map(
          (kind) =>
            /** @type {[string, string]} */ ([
              kind,
              boxPath(x(day - half), y(below), x(day + half), y((below += data.hours[place][KINDS.indexOf(kind)]))),
            ]),
        );
      });
      return [
        ...grid(y, roundNumbers(0, most, 5), width),
        ...pathsByClass(shapes),
        ...dayAxis(columns, x, CHART_HEIGHT, width),
      ];
    },
    describe: (day) => `${dayText(day, true)} · ${data.texts[places.get(day) ?? -1] ?? "no beats"}`,
    isDay: (day) => places.has(day),
    legend: stacked.map((kind) => [kind, KIND_LABELS[kind]]),
  });
}

/** A day's mark: a triangle outside its range, a square for a night, and else a dot. @param {DayValue} day @param {number} x @param {number} y @param {number} size @returns {[string, string]} */
function dayMark({ verdict, is_night: isNight }, x, y, size) {
  const tip = 1.4 * size * (verdict === "below" ? 1 : -1);
  if (verdict === "below" || verdict === "above")
    return ["outside", `M${x} ${y + tip}l${1.4 * size} ${-1.8 * tip}h${-2.8 * size}z`];
  if (isNight) return ["night", boxPath(x - size, y - size, x + size, y + size)];
  return ["day", `M${x - size} ${y}a${size} ${size} 0 1 0 ${2 * size} 0a${size} ${size} 0 1 0 ${-2 * size} 0`];
}

/** @param {HTMLElement} container @param {Trend} data */
export function trend(container, data) {
  const days = new Map(data.days.map((each) => [dayNumber(each.date), each]));
  const columns = dayColumns(data.first, data.last);
  const [low, high] = extent(
    data.days.flatMap((each) => [each.value, each.normal_from, each.normal_to]),
    6,
  );
  const y = scale(low, high, CHART_HEIGHT, 6);
  const names = new Set([
    ...data.days.map((each) => dayMark(each, 0, 0, 1)[0]),
    ...(data.days.some((each) => each.verdict) ? ["band"] : []),
  ]);
  cellChart(container, {
    columns,
    height: CHART_HEIGHT,
    draw: (x, width) => [
      ...grid(y, roundNumbers(low, high, 5), width),
      ...pathsByClass(
        [...days].flatMap(([day, { normal_from: from, normal_to: to }]) =>
          from && to
            ? [/** @type {[string, string]} */ (["usual", boxPath(x(day - 0.5), y(to), x(day + 0.5), y(from))])]
            : [],
        ),
      ),
      ...pathsByClass(
        [...days].map(([day, each]) => dayMark(each, x(day), y(each.value), clamp((x(1) - x(0)) / 2.5, 1.4, 4))),
      ),
      ...dayAxis(columns, x, CHART_HEIGHT, width),
    ],
    describe: (day) => `${dayText(day, true)} · ${days.get(day)?.text ?? "no value"}`,
    isDay: (day) => days.has(day),
    legend: Object.entries({
      day: `A day, ${data.unit}`,
      night: `A night, ${data.unit}`,
      band: "Normal range",
      outside: "Outside it",
    }).filter(([name]) => names.has(name)),
  });
}

/** @param {HTMLElement} container @param {NormalRange} data */
export function normalRange(container, { day }) {
  const [from, to] = [day.normal_from ?? day.value, day.normal_to ?? day.value];
  const reach = Math.max(to - from, 1.15 * Math.abs(day.value - (from + to) / 2));
  const canvas = new Canvas(container, day.text, (width) => {
    const x = scale((from + to) / 2 - reach, (from + to) / 2 + reach, 0, width);
    const shapes = [
      svg("rect", { class: "shade-empty", width, y: 7, height: 4, rx: 2 }),
      svg("rect", { class: "normal", x: x(from), width: x(to) - x(from), y: 5, height: 8, rx: 4 }),
      ...pathsByClass([dayMark({ ...day, is_night: false }, x(day.value), 9, 5.5)]),
    ];
    return { height: 18, shapes };
  });
  container.replaceChildren(canvas.element);
  canvas.redraw();
}
