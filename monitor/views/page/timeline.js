// A timeline that answers a tap with its values, and zooms from the whole down to single beats.

import { HOUR_S, timeText } from "./clock.js";
import { html, setText, svg } from "./dom.js";
import { Canvas, KINDS, KIND_LABELS, LEFT, RIGHT, clamp, legend, scale } from "./plot.js";
import { firstBeatFrom, placed, timelineShapes } from "./timeline-shapes.js";

/** @import { PlacedBeats } from "./timeline-shapes.js" */

const BEATS_FROM_S = 3 * HOUR_S;
const ECG_FROM_S = 60;
const SHORTEST_S = 10;
const DRAG_FROM_PIXELS = 6;
const KEYS_HINT = "Arrow keys move along it, plus and minus zoom, and 0 shows it all.";

export class TimelineChart {
  /** @type {PlacedBeats | null} */ beats = null;
  /** @type {[number, number] | null} What is in view, unless that is all. */ zoomed = null;
  /** @type {number | null} */ cursorS = null;
  /** @type {[number, number] | null} */ selection = null;
  /** @type {Map<number, number>} Where each pressed pointer is. */ pointers = new Map();
  /** @type {{left: number, range: [number, number], spread: number, hasMoved: boolean} | null} */ drag = null;
  /** @type {((url: string) => Promise<Response>) | null} */ request = null;
  /** @type {((fromS: number, toS: number) => void) | null} If set, a drag selects and does not zoom. */ onSelect =
    null;
  /** @type {number | null} Where a selection by keys began. */ anchorS = null;
  /** @type {Ecg | null} */ ecg = null;
  /** @type {[number, number]} What was last asked for of it. */ ecgRange = [0, 0];
  fetching = "";
  problem = "";

  /** @param {HTMLElement} container @param {Timeline} data @param {boolean} canZoom */
  constructor(container, data, canZoom) {
    this.data = data;
    this.canZoom = canZoom;
    this.beats = data.beats && placed(data.beats);
    this.readout = html("p", { class: "readout", "aria-live": "polite" });
    this.legend = html("div");
    this.overlay = svg("g");
    this.extent = { top: 0, bottom: 0 };
    this.canvas = new Canvas(container, `${container.dataset.title}: score and heart rate. ${KEYS_HINT}`, (width) =>
      this.draw(width),
    );
    /** @type {[string, string, () => void][]} */
    const controls = [
      ["Earlier times", "‹", () => this.pan(-0.5)],
      ["Later times", "›", () => this.pan(0.5)],
      ["Zoom out", "−", () => this.zoom(3)],
      ["Zoom in", "+", () => this.zoom(1 / 3)],
    ];
    this.buttons = controls.map(([label, sign, act]) => {
      const button = html("button", { type: "button", class: "round small", "aria-label": label, title: label }, sign);
      button.addEventListener("click", act);
      return button;
    });
    const tools = canZoom ? [html("div", { class: "tools" }, ...this.buttons)] : [];
    container.replaceChildren(
      this.readout,
      this.canvas.element,
      html("div", { class: "below" }, this.legend, ...tools),
    );
    this.listen();
    this.canvas.redraw();
  }

  /** @param {Timeline} data */
  update(data) {
    this.data = data;
    this.canvas.redraw();
  }

  /** @returns {[number, number]} */
  get range() {
    return this.zoomed ?? [this.data.from_s, this.data.to_s];
  }

  get x() {
    return scale(...this.range, LEFT, this.canvas.width - RIGHT);
  }

  get shownBeats() {
    return this.range[1] - this.range[0] <= BEATS_FROM_S ? this.beats : null;
  }

  /** @param {number} width */
  draw(width) {
    const [fromS, toS] = this.range;
    const { height, shapes, ...extent } = timelineShapes({
      data: this.data,
      beats: this.shownBeats,
      ecg: toS - fromS <= ECG_FROM_S ? this.ecg : null,
      fromS,
      toS,
      x: this.x,
      width,
    });
    this.extent = extent;
    const canAct = [
      fromS > this.data.from_s,
      toS < this.data.to_s,
      Boolean(this.zoomed),
      toS - fromS > SHORTEST_S + 0.01,
    ];
    this.buttons.forEach((button, place) => button.setAttribute("aria-disabled", String(!canAct[place])));
    this.legend.replaceChildren(legend(this.legendEntries()));
    this.drawOverlay();
    return { height, shapes: [...shapes, this.overlay] };
  }

  /** @returns {[string, string][]} */
  legendEntries() {
    const { data } = this;
    const kinds = KINDS.filter(
      (kind, place) =>
        place < 3 || data.steps.some((step) => step[2] === kind) || this.shownBeats?.kinds.includes(String(place)),
    );
    const changes = this.shownBeats?.changes ?? [];
    /** @type {[unknown, string, string][]} */
    const others = [
      [data.episodes.some((each) => each.to_s >= data.from_s), "episode", "Episode"],
      [data.usual.length, "usual", "Your usual day"],
      [changes.some(([, , by]) => by === "cleaning"), "corrected", "Changed by cleaning"],
      [data.shows_intervals && changes.some((each) => each[3]), "estimate", "What it put in"],
      [changes.some(([, , by]) => by === "keep"), "kept", "Kept by hand"],
      [data.set_aside.length, "aside", "Set aside by hand"],
    ];
    return [
      ...kinds.map((kind) => /** @type {[string, string]} */ ([kind, KIND_LABELS[kind]])),
      ...others.flatMap(([isThere, ...entry]) => (isThere ? [entry] : [])),
    ];
  }

  drawOverlay() {
    const [{ top, bottom }, x, shapes] = [this.extent, this.x, /** @type {Node[]} */ ([])];
    const inside = (/** @type {number} */ atS) => x(clamp(atS, ...this.range));
    if (this.selection) {
      const [left, right] = this.selection.map(inside).sort((a, b) => a - b);
      shapes.push(svg("rect", { class: "selection", x: left, width: right - left, y: top, height: bottom - top }));
    }
    if (this.cursorS !== null && this.cursorS === clamp(this.cursorS, ...this.range)) {
      shapes.push(svg("line", { class: "cursor", x1: x(this.cursorS), x2: x(this.cursorS), y1: top, y2: bottom }));
    }
    this.overlay.replaceChildren(...shapes);
    const ecgHint = this.data.ecg_url && this.request ? " Zoom in to a minute for the ECG." : "";
    const hint = this.data.steps.length ? `Tap the chart for its values.${ecgHint}` : "No beats yet today.";
    const isWaiting = this.fetching && !this.beats && this.range[1] - this.range[0] <= BEATS_FROM_S;
    const values = this.cursorS === null ? hint : this.valuesAt(this.cursorS);
    setText(this.readout, this.problem || (isWaiting ? "Fetching the beats…" : values));
    this.readout.classList.toggle("hint", this.cursorS === null);
  }

  /** @param {number} atS */
  valuesAt(atS) {
    const { data } = this;
    const covers = (/** @type {Stretch} */ each) => each.from_s <= atS && atS <= each.to_s;
    const usual = data.usual.find((each) => each.from_s <= atS && atS < each.from_s + HOUR_S);
    const near = data.markers.filter((each) => Math.abs(this.x(each.at_s) - this.x(atS)) < 8);
    return [
      ...(this.shownBeats ? this.beatAt(this.shownBeats, atS) : this.stepAt(atS)),
      ...(usual ? [`an hour is usually ${Math.round(usual.low)}–${Math.round(usual.high)}`] : []),
      ...(data.episodes.some(covers) ? ["episode"] : []),
      ...[...data.sleeps, ...data.segments].filter(covers).map((each) => each.text),
      ...near.map((each) => `“${each.text}”`),
    ]
      .map((each) => (each.length < 24 ? each.replaceAll(" ", "\u00a0") : each))
      .join(" · ");
  }

  /** @param {number} atS */
  stepAt(atS) {
    const step = this.data.steps.find(([fromS, toS]) => fromS <= atS && atS <= toS);
    if (!step) return [timeText(this.data.zones, atS), "no beats"];
    const [fromS, toS, kind, score, hrBpm] = step;
    const when = [fromS, toS].map((each) => timeText(this.data.zones, Math.round(each / 10) * 10)).join("–");
    return [when, scoreText(score ?? -1, kind), ...(hrBpm ? [`${hrBpm} bpm`] : [])];
  }

  /** @param {PlacedBeats} beats @param {number} atS */
  beatAt(beats, atS) {
    const place = this.nearestBeat(beats, atS);
    if (Math.abs(beats.endsS[place] - atS) > 3) return [timeText(this.data.zones, atS, true), "no beats"];
    const [rrMs, change] = [beats.rr_ms[place], beats.changed.get(place)];
    const score = scoreText(beats.score[place], KINDS[Number(beats.kinds[place])]);
    return [
      timeText(this.data.zones, beats.endsS[place], true),
      score,
      `${rrMs} ms, ${Math.round(60000 / Math.max(rrMs, 1))} bpm`,
      ...(change ? [change[1]] : []),
    ];
  }

  /** @param {PlacedBeats} beats @param {number} atS */
  nearestBeat(beats, atS) {
    const place = Math.min(firstBeatFrom(beats, atS), beats.endsS.length - 1);
    return place && atS - beats.endsS[place - 1] < beats.endsS[place] - atS ? place - 1 : place;
  }

  /** @param {number} fromS @param {number} toS */
  show(fromS, toS) {
    if (!this.canZoom) return;
    const [firstS, lastS] = [this.data.from_s, this.data.to_s];
    const lengthS = Math.max(toS - fromS, SHORTEST_S);
    const startS = clamp((fromS + toS - lengthS) / 2, firstS, lastS - lengthS);
    this.zoomed = lengthS < lastS - firstS - 0.5 ? [startS, startS + lengthS] : null;
    this.wantBeats();
    this.wantEcg();
    this.canvas.redraw();
  }

  wantBeats() {
    const url = this.data.beats_url;
    const areWanted = this.zoomed || this.range[1] - this.range[0] <= BEATS_FROM_S;
    if (!url || !this.request || this.fetching === url || !areWanted) return;
    [this.fetching, this.problem] = [url, ""];
    this.request(url)
      .then((response) => response.json())
      .then((beats) => (this.beats = placed(beats)))
      .catch((/** @type {Error} */ error) => ([this.fetching, this.problem] = ["", error.message]))
      .finally(() => this.canvas.redraw());
  }

  /** Fetches what is in view and as much again on each side, so that a pan seldom has to wait. */
  wantEcg() {
    const [fromS, toS] = this.range;
    const isThere = this.ecgRange[0] <= fromS && toS <= this.ecgRange[1];
    const isSharp = this.ecgRange[1] - this.ecgRange[0] < 8 * (toS - fromS);
    if (!this.data.ecg_url || !this.request || toS - fromS > ECG_FROM_S || (isThere && isSharp)) return;
    const range = (this.ecgRange = [2 * fromS - toS, 2 * toS - fromS]);
    this.problem = "";
    this.request(`${this.data.ecg_url}&from_s=${range[0]}&to_s=${range[1]}`)
      .then((response) => response.json())
      .then((ecg) => (this.ecg = range === this.ecgRange ? ecg : this.ecg))
      .catch((/** @type {Error} */ error) => ([this.ecgRange, this.problem] = [[0, 0], error.message]))
      .finally(() => this.canvas.redraw());
  }

  /** @param {number} factor @param {number | null} [aroundS] */
  zoom(factor, aroundS = this.cursorS) {
    const [fromS, toS] = this.range;
    const fixedS = aroundS !== null && fromS <= aroundS && aroundS <= toS ? aroundS : (fromS + toS) / 2;
    const allowed = Math.max(factor, SHORTEST_S / (toS - fromS));
    this.show(fixedS + (fromS - fixedS) * allowed, fixedS + (toS - fixedS) * allowed);
  }

  /** @param {number} share Of what is in view. */
  pan(share) {
    const [fromS, toS] = this.range;
    this.show(fromS + share * (toS - fromS), toS + share * (toS - fromS));
  }

  /** What a drag with the mouse means. @param {number} fromS @param {number} toS */
  select(fromS, toS) {
    if (this.onSelect) return this.onSelect(fromS, toS);
    this.selection = null;
    this.show(fromS, toS);
  }

  listen() {
    const { element } = this.canvas;
    element.setAttribute("tabindex", "0");
    element.setAttribute("role", "application");
    element.addEventListener("pointerdown", (event) => this.press(event));
    element.addEventListener("pointermove", (event) => this.move(event));
    element.addEventListener("pointerup", (event) => this.release(event));
    element.addEventListener("pointercancel", (event) => this.release(event));
    element.addEventListener("dblclick", () => this.show(this.data.from_s, this.data.to_s));
    element.addEventListener("keydown", (event) => this.key(event));
    element.addEventListener(
      "wheel",
      (event) => {
        if (!event.ctrlKey || !this.canZoom) return; // A touchpad's pinch comes as this, and a plain wheel must scroll.
        event.preventDefault();
        this.zoom(Math.exp(clamp(event.deltaY / 100, -0.5, 0.5)), this.x.invert(this.canvas.placeOf(event)[0]));
      },
      { passive: false },
    );
  }

  /** The middle of the pressed pointers, and how far apart they are. */
  grip() {
    const places = [...this.pointers.values()];
    return { left: (Math.min(...places) + Math.max(...places)) / 2, spread: Math.max(...places) - Math.min(...places) };
  }

  /** @param {PointerEvent} event */
  press(event) {
    if (event.button) return;
    this.canvas.element.setPointerCapture(event.pointerId);
    this.pointers.set(event.pointerId, this.canvas.placeOf(event)[0]);
    this.anchorS = null;
    this.drag = { ...this.grip(), range: this.range, hasMoved: this.pointers.size > 1 };
    this.point(this.drag.left);
  }

  /** @param {PointerEvent} event */
  move(event) {
    const [[left], { drag }] = [this.canvas.placeOf(event), this];
    if (!drag || !this.pointers.has(event.pointerId)) return this.point(left);
    this.pointers.set(event.pointerId, left);
    const [grip, before] = [this.grip(), scale(...drag.range, LEFT, this.canvas.width - RIGHT)];
    drag.hasMoved ||= Math.abs(grip.left - drag.left) > DRAG_FROM_PIXELS;
    if (drag.hasMoved && this.canZoom && event.pointerType === "mouse") {
      this.selection = [before.invert(drag.left), clamp(before.invert(left), ...this.range)];
    } else if (drag.hasMoved && (this.zoomed || this.pointers.size > 1)) {
      const factor = this.pointers.size > 1 ? Math.max(drag.spread, 20) / Math.max(grip.spread, 20) : 1;
      const timeAt = (/** @type {number} */ place) => before.invert(drag.left + (place - grip.left) * factor);
      return this.show(timeAt(LEFT), timeAt(this.canvas.width - RIGHT));
    }
    this.point(left);
  }

  /** @param {PointerEvent} event */
  release(event) {
    const { drag, selection } = this;
    this.pointers.delete(event.pointerId);
    this.drag = this.pointers.size ? { ...this.grip(), range: this.range, hasMoved: true } : null;
    if (drag?.hasMoved && selection && event.pointerType === "mouse")
      this.select(Math.min(...selection), Math.max(...selection));
    else if (drag && !drag.hasMoved && event.type === "pointerup") this.selectAtCursor();
  }

  selectAtCursor() {
    if (this.cursorS !== null && this.shownBeats) this.onSelect?.(this.cursorS, this.cursorS);
  }

  /** @param {number} direction @param {boolean} selects */
  arrow(direction, selects) {
    this.anchorS = selects ? (this.anchorS ?? this.cursorS ?? this.range[0]) : null;
    this.stepCursor(direction);
    const { anchorS, cursorS } = this;
    if (anchorS !== null && cursorS !== null) this.onSelect?.(Math.min(anchorS, cursorS), Math.max(anchorS, cursorS));
  }

  /** @param {number} left */
  point(left) {
    this.cursorS = clamp(this.x.invert(left), ...this.range);
    this.drawOverlay();
  }

  /** @param {KeyboardEvent} event */
  key(event) {
    /** @type {Record<string, () => void>} */
    const actions = {
      ArrowLeft: () => this.arrow(-1, event.shiftKey),
      ArrowRight: () => this.arrow(1, event.shiftKey),
      Enter: () => this.selectAtCursor(),
      PageUp: () => this.pan(-0.8),
      PageDown: () => this.pan(0.8),
      "+": () => this.zoom(1 / 3),
      "=": () => this.zoom(1 / 3),
      "-": () => this.zoom(3),
      0: () => this.show(this.data.from_s, this.data.to_s),
    };
    if (event.ctrlKey || event.metaKey || event.altKey || !(event.key in actions)) return;
    event.preventDefault();
    actions[event.key]();
  }

  /** To the next bar, or the next beat that can be told from this one. @param {number} direction */
  stepCursor(direction) {
    const [[fromS, toS], beats] = [this.range, this.shownBeats];
    const strideS = beats ? (toS - fromS) / 100 : 300;
    const wasS = this.cursorS !== null && fromS <= this.cursorS && this.cursorS <= toS ? this.cursorS : null;
    let atS =
      wasS === null ? Math.max(fromS, this.data.steps[0]?.[0] ?? fromS) + strideS / 2 : wasS + direction * strideS;
    if (beats && wasS !== null && strideS < 1) {
      atS = beats.endsS[clamp(this.nearestBeat(beats, wasS) + direction, 0, beats.endsS.length - 1)];
    }
    this.cursorS = clamp(atS, this.data.from_s, this.data.to_s);
    if (this.cursorS < fromS || this.cursorS > toS)
      this.show(this.cursorS - (toS - fromS) / 2, this.cursorS + (toS - fromS) / 2);
    this.drawOverlay();
  }
}

/** @param {number} score @param {string} kind */
function scoreText(score, kind) {
  if (score >= 0) return `score ${score}, ${kind}`;
  return KINDS.indexOf(kind) < 3 ? `${kind}, before the first score` : KIND_LABELS[kind].toLowerCase();
}
