// The drawing of a timeline: bars of five minutes from afar, and every beat from close by.

import { HOUR_S, timeTicks } from "./clock.js";
import { svg } from "./dom.js";
import {
  AXIS_HEIGHT,
  KINDS,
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
/** @typedef {Beats & {endsS: Float64Array, changed: Map<number, BeatChange>}} PlacedBeats */
/** @typedef {{data: Timeline, beats: PlacedBeats | null, ecg: Ecg | null, fromS: number, toS: number, x: Scale, width: number}} Scene */

const FLAGS_HEIGHT = 30;
const LANE_TITLE_HEIGHT = 24;
const HEIGHTS_WITHOUT_SCORE = /** @type {Record<string, number>} */ ({ activity: 100, unscored: 6 });
const LETTER_WIDTH = 6.6;
const RING = "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0";
/** The class and the shape of a beat's mark, by who changed it. */
const MARKS = {
  cleaning: ["corrected", "m-3-3l6 6m0-6l-6 6"],
  keep: ["kept", "m-5-5h10v10h-10z"],
  set_aside: ["aside", "m-3 0h6"],
};

/** @param {Beats} beats @returns {PlacedBeats} */
export function placed(beats) {
  let endMs = 0;
  const endsS = Float64Array.from(
    beats.rr_ms,
    (rrMs, place) => beats.from_s + (endMs += rrMs + beats.gap_ms[place]) / 1000,
  );
  return { ...beats, endsS, changed: new Map(beats.changes.map((each) => [each[0], each])) };
}

/** The place of the first beat that ends at or after a time. @param {PlacedBeats} beats @param {number} atS */
export function firstBeatFrom({ endsS }, atS) {
  let [low, high] = [0, endsS.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (endsS[middle] < atS) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** @param {Scene} scene @returns {{height: number, top: number, bottom: number, shapes: Node[]}} */
export function timelineShapes(scene) {
  const { data, beats, width, x } = scene;
  const top = data.markers.length || data.segments.length ? FLAGS_HEIGHT : 10;
  const y = scale(0, 100, top + (width > 600 ? 170 : 128), top);
  const bars = pathsByClass(beats ? beatBars(scene, beats, y) : stepBars(scene, y));
  const lanes = [
    beats ? beatLane(scene, beats) : pulseLane(scene),
    ...(scene.ecg ? [ecgLane(scene, scene.ecg)] : []),
    ...(beats?.movement.length ? [movementLane(scene, beats)] : []),
  ];
  const [inside, outside] = /** @type {Node[][]} */ ([
    [...usualBand(scene, y), ...bars, ...usualLine(scene, y)],
    grid(y, [0, data.moderate_from, data.high_from, 100], width),
  ]);
  let bottom = y(0) + 10;
  for (const lane of lanes) {
    const laneY = scale(lane.low, lane.high, bottom + LANE_TITLE_HEIGHT + lane.height, bottom + LANE_TITLE_HEIGHT);
    outside.push(svg("text", { class: "lane", x: LEFT, y: bottom + 16 }, lane.title));
    if (!lane.hasNoScale) outside.push(...grid(laneY, roundNumbers(lane.low, lane.high, lane.height / 22), width));
    inside.push(...lane.draw(laneY));
    bottom = laneY(lane.low);
  }
  const height = bottom + AXIS_HEIGHT;
  const window = {
    x: LEFT,
    width: width - LEFT - RIGHT,
    height,
    viewBox: `${LEFT} 0 ${width - LEFT - RIGHT} ${height}`,
  };
  return {
    height,
    top,
    bottom,
    shapes: [
      svg("svg", window, ...stretches(scene, top, bottom)),
      ...outside,
      svg("svg", window, ...inside, ...episodeStrips(scene, y(0) + 3), ...flags(scene, top, y(0))),
      svg("line", { class: "tick", x1: LEFT, x2: width - RIGHT, y1: bottom, y2: bottom }),
      ...axis(
        x,
        timeTicks(data.zones, scene.fromS, scene.toS, (width - LEFT) / (scene.toS - scene.fromS < 600 ? 80 : 58)),
        bottom,
        width,
      ),
    ],
  };
}

/** @template {{from_s: number, to_s: number}} Part @param {Scene} scene @param {Part[]} parts */
function inView({ fromS, toS }, parts) {
  return parts.filter((each) => each.to_s >= fromS && each.from_s <= toS);
}

/** @param {Scene} scene */
function stepsInView({ data, fromS, toS }) {
  return data.steps.filter((step) => step[1] >= fromS - 300 && step[0] <= toS + 300);
}

/** @param {Scene} scene @param {Scale} y @returns {Iterable<[string, string]>} */
function* stepBars(scene, y) {
  const { x } = scene;
  const space = x(300) - x(0) > 4 ? 0.5 : -0.15;
  for (const [fromS, toS, kind, score] of stepsInView(scene)) {
    const top = Math.min(y(score ?? HEIGHTS_WITHOUT_SCORE[kind] ?? 0), y(0) - 2);
    const own = score === null ? -0.15 : space;
    yield [kind, boxPath(x(fromS) + own, top, Math.max(x(toS) - own, x(fromS) + own + 0.8), y(0))];
  }
}

/** The first and the end of the beats in view, with one more on each side. @param {Scene} scene @param {PlacedBeats} beats */
function beatsInView({ fromS, toS }, beats) {
  return [Math.max(firstBeatFrom(beats, fromS) - 1, 0), Math.min(firstBeatFrom(beats, toS) + 1, beats.endsS.length)];
}

/** Each beat's score, as runs of one kind. @param {Scene} scene @param {PlacedBeats} beats @param {Scale} y @returns {Iterable<[string, string]>} */
function* beatBars(scene, beats, y) {
  const [{ x }, [first, end]] = [scene, beatsInView(scene, beats)];
  const kindAt = (/** @type {number} */ place) => KINDS[Number(beats.kinds[place])];
  for (let place = first; place < end; ) {
    const kind = kindAt(place);
    let right = x(beats.endsS[place] - Math.min(beats.rr_ms[place] / 1000, 10));
    let path = `M${right.toFixed(1)} ${y(0)}`;
    do {
      const isLast = place + 1 === end || kindAt(place + 1) !== kind || beats.gap_ms[place + 1] > 500;
      if (isLast || x(beats.endsS[place]) - right >= 0.7) {
        right = x(beats.endsS[place]);
        path += `V${Math.min(y(HEIGHTS_WITHOUT_SCORE[kind] ?? beats.score[place]), y(0) - 1.5).toFixed(1)}H${(right + 0.3 * Number(isLast)).toFixed(1)}`;
      }
      place += 1;
      if (isLast) break;
    } while (place < end);
    yield [kind, `${path}V${y(0)}z`];
  }
}

/** @typedef {{title: string, low: number, high: number, height: number, hasNoScale?: boolean, draw(y: Scale): Node[]}} Lane */

/** @param {Scene} scene @returns {Lane} */
function pulseLane(scene) {
  const steps = stepsInView(scene);
  const [low, high] = extent(
    steps.map((step) => step[4]),
    20,
  );
  /** @param {Scale} y */
  const points = (y) =>
    steps.flatMap(([fromS, toS, , , hrBpm], place) => {
      const point = hrBpm === null ? null : /** @type {[number, number]} */ ([scene.x((fromS + toS) / 2), y(hrBpm)]);
      return place && fromS - steps[place - 1][1] > 150 ? [null, point] : [point];
    });
  return {
    title: "Heart rate, bpm",
    low,
    high,
    height: scene.width > 600 ? 84 : 62,
    draw: (y) => [svg("path", { class: "pulse", d: linePath(points(y)) })],
  };
}

/**
 * A line through the beats. Of those that share a pixel, only the lowest and the highest are kept.
 * @param {Scene} scene @param {PlacedBeats} beats @param {(place: number) => number | null} valueAt @param {Scale} y
 */
function beatLine(scene, beats, valueAt, y) {
  const points = /** @type {([number, number] | null)[]} */ ([]);
  const [first, end] = beatsInView(scene, beats);
  for (let place = first; place < end; place++) {
    const [left, value] = [scene.x(beats.endsS[place]), valueAt(place)];
    if (beats.gap_ms[place] > 500) points.push(null);
    if (value === null) continue;
    const [before, last] = [points.at(-2), points.at(-1)];
    if (before && last && Math.floor(before[0]) === Math.floor(left)) {
      [before[1], last[1]] = [Math.min(before[1], last[1], y(value)), Math.max(before[1], last[1], y(value))];
    } else points.push([left, y(value)]);
  }
  return points;
}

/** @param {Scene} scene @param {PlacedBeats} beats @returns {Lane} */
function beatLane(scene, beats) {
  const [first, end] = beatsInView(scene, beats);
  const places = Array.from({ length: end - first }, (_, number) => first + number);
  const valueOf = (/** @type {number} */ place) =>
    scene.data.shows_intervals ? beats.rr_ms[place] : 60000 / Math.max(beats.rr_ms[place], 1);
  const byAt = (/** @type {number} */ place) => beats.changed.get(place)?.[2];
  const keptAt = (/** @type {number} */ place) => ((byAt(place) ?? "keep") === "keep" ? valueOf(place) : null);
  const [low, high] = extent(
    places.every((place) => keptAt(place) === null) ? places.map(valueOf) : places.map(keptAt),
    scene.data.shows_intervals ? 100 : 12,
  );
  const isSparse = places.length < scene.width / 5;
  return {
    title: scene.data.shows_intervals ? "Beat intervals, ms" : "Heart rate of each beat, bpm",
    low,
    high,
    height: scene.data.shows_intervals ? 150 : 90,
    draw(y) {
      const points = beatLine(scene, beats, keptAt, y);
      const changes = places.flatMap((place) => (beats.changed.has(place) ? [beats.changed.get(place)] : []));
      /** @param {number} place @param {number} value @param {string} shape */
      const mark = (place, value, shape) =>
        `M${scene.x(beats.endsS[place]).toFixed(0)} ${y(clamp(value, low, high)).toFixed(0)}${shape}`;
      const marks = /** @type {BeatChange[]} */ (changes).flatMap(([place, , by, cleanedMs]) => [
        [MARKS[by][0], mark(place, valueOf(place), MARKS[by][1])],
        ...(cleanedMs && isSparse && scene.data.shows_intervals ? [["estimate", mark(place, cleanedMs, RING)]] : []),
      ]);
      return [
        svg("path", { class: isSparse ? "pulse" : "pulse dense", d: linePath(points) }),
        svg("path", { class: "pulse dots", d: isSparse ? linePath(points.flatMap((each) => [each, null])) : "" }),
        ...pathsByClass(
          /** @type {[string, string][]} */ ([...new Map(marks.map((each) => [each[1], each])).values()]),
        ),
      ];
    },
  };
}

/** @param {Scene} scene @param {Ecg} ecg @returns {Lane} */
function ecgLane({ x, fromS, toS }, ecg) {
  const samples = ecg.values
    .map((value, place) => /** @type {[number, number | null]} */ ([ecg.from_s + ecg.after_s[place], value]))
    .filter(([atS]) => fromS <= atS && atS <= toS);
  const known = samples.flatMap(([, value]) => value ?? []);
  /** @param {Scale} y */
  const points = (y) =>
    samples.flatMap(([atS, value], place) => {
      const point = value === null ? null : /** @type {[number, number]} */ ([x(atS), y(value)]);
      return place && atS - samples[place - 1][0] > 0.05 ? [null, point] : [point];
    });
  return {
    title: "ECG",
    low: known.reduce((a, b) => Math.min(a, b), known[0] ?? 0),
    high: known.reduce((a, b) => Math.max(a, b), known[0] ?? 1),
    height: 110,
    hasNoScale: true, // Few files say what unit theirs is in.
    draw: (y) => [svg("path", { class: "ecg", d: linePath(points(y)) })],
  };
}

/** @param {Scene} scene @param {PlacedBeats} beats @returns {Lane} */
function movementLane(scene, beats) {
  const high = extent(
    [
      0,
      ...beats.movement
        .slice(...beatsInView(scene, beats))
        .filter((_, place, all) => all.length < 5000 || place % Math.ceil(all.length / 5000) === 0),
    ],
    1,
  )[1];
  const valueAt = (/** @type {number} */ place) => beats.movement[place] && Math.min(beats.movement[place], high);
  return {
    title: "Movement",
    low: 0,
    high,
    height: 36,
    draw: (y) => [svg("path", { class: "movement", d: linePath(beatLine(scene, beats, valueAt, y)) })],
  };
}

/** @param {Scene} scene @param {Scale} y */
function usualBand({ data, x }, y) {
  return pathsByClass(
    data.usual.map((hour) => ["usual", boxPath(x(hour.from_s), y(hour.high), x(hour.from_s + HOUR_S), y(hour.low))]),
  );
}

/** @param {Scene} scene @param {Scale} y */
function usualLine({ data, x }, y) {
  return pathsByClass(
    data.usual.map((hour) => [
      "usual-line",
      `M${x(hour.from_s).toFixed(1)} ${y(hour.median).toFixed(1)}H${x(hour.from_s + HOUR_S).toFixed(1)}`,
    ]),
  );
}

/** Sleep, segments, episodes and what is set aside, as bands behind all lanes. @param {Scene} scene @param {number} top @param {number} bottom */
function stretches(scene, top, bottom) {
  const { sleeps, segments, episodes, set_aside: setAside } = scene.data;
  const bands = { sleep: sleeps, segment: segments, episode: episodes, aside: setAside };
  return Object.entries(bands).flatMap(([name, parts]) =>
    inView(scene, parts).flatMap((each) => {
      const [left, right] = [Math.max(scene.x(each.from_s), LEFT - 2), Math.min(scene.x(each.to_s), scene.width)];
      const letters = Math.floor((right - left - 8) / LETTER_WIDTH);
      const label = letters < Math.min(each.text.length, 4) ? "" : shortened(each.text, letters);
      return [
        svg("path", {
          class: `${name}-band`,
          d: boxPath(left, name === "segment" ? 2 : top, Math.max(right, left + 1), bottom),
        }),
        svg("text", { class: name, x: left + 6, y: name === "segment" ? 14 : top + 15 }, label),
      ];
    }),
  );
}

/** @param {Scene} scene @param {number} top */
function episodeStrips(scene, top) {
  return inView(scene, scene.data.episodes).map((each) => {
    const [left, right] = [Math.max(scene.x(each.from_s), 0), Math.min(scene.x(each.to_s), scene.width)];
    return svg("rect", { class: "episode", x: left, width: Math.max(right - left, 4), y: top, height: 5, rx: 2 });
  });
}

/** Each marker's line, with as much of its text as fits before the next. @param {Scene} scene @param {number} top @param {number} bottom */
function flags({ data, x, fromS, toS, width }, top, bottom) {
  const shown = data.markers.filter((each) => each.at_s >= fromS && each.at_s <= toS).sort((a, b) => a.at_s - b.at_s);
  return shown.flatMap((each, place) => {
    const left = clamp(x(each.at_s), LEFT + 3, width - RIGHT - 3);
    const [before, after] = [
      shown[place - 1] ? x(shown[place - 1].at_s) : LEFT,
      shown[place + 1] ? x(shown[place + 1].at_s) : width - RIGHT,
    ];
    const needed = each.text.length * LETTER_WIDTH + 10;
    const isFlipped =
      place === shown.length - 1 &&
      after - left < needed &&
      left - before > needed + (shown[place - 1]?.text.length ?? 0) * LETTER_WIDTH;
    const letters = isFlipped ? Infinity : Math.floor((after - left - 10) / LETTER_WIDTH);
    const text = letters < Math.min(each.text.length, 4) ? "" : shortened(each.text, letters);
    return [
      svg("line", { class: "marker", x1: left, x2: left, y1: top - 8, y2: bottom }),
      svg("circle", { class: "marker", cx: left, cy: top - 8, r: 3 }),
      svg(
        "text",
        { class: "marker", x: left + (isFlipped ? -6 : 6), y: top - 4, "text-anchor": isFlipped ? "end" : "start" },
        text,
      ),
    ];
  });
}

/** @param {string} text @param {number} letters */
function shortened(text, letters) {
  return text.length > letters ? `${[...text].slice(0, letters - 1).join("")}…` : text;
}
