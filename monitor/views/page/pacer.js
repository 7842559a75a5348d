// The breathing pacer: a circle that swells, and the beats drawn against its wave.

import { find, setText, svg } from "./dom.js";
import { Canvas, LEFT, RIGHT, clamp, extent, grid, linePath, roundNumbers, scale } from "./plot.js";

/** @import { Link } from "./link.js" */

const [SLOWEST_PER_MIN, FASTEST_PER_MIN, STEP_PER_MIN] = [3, 20, 0.5];
const [PAST_S, AHEAD_S, WAVE_HEIGHT] = [40, 8, 130];

export class PacerDialog {
  dialog = find("#pacer", HTMLDialogElement);
  perMin = 6;
  /** The number of breaths at a time, from which the rate counts on, so that a new rate makes no jump. */
  anchor = { atS: 0, breaths: 0 };
  /** @type {{atS: number, bpm: number}[]} */ beats = [];
  /** @type {number[]} The scale, which glides so that the line does not jump with each beat. */ range = [];
  animation = 0;

  /** @param {Link} link */
  constructor(link) {
    this.link = link;
    this.canvas = new Canvas(find("#paced-beats"), "The heart rate of each beat, against the pacer's wave", (width) =>
      this.draw(width),
    );
    find("#paced-beats").append(this.canvas.element);
    find("#slower").onclick = () => this.setRate(this.perMin - STEP_PER_MIN);
    find("#faster").onclick = () => this.setRate(this.perMin + STEP_PER_MIN);
    this.dialog.onclose = () => {
      cancelAnimationFrame(this.animation);
      link.send({ type: "Pace", is_on: false, per_min: this.perMin });
    };
  }

  open() {
    [this.anchor, this.range] = [{ atS: performance.now() / 1000, breaths: 0 }, []];
    this.dialog.showModal();
    this.setRate(this.perMin);
    this.animate();
  }

  /** @param {number} perMin */
  setRate(perMin) {
    const atS = performance.now() / 1000;
    this.anchor = { atS, breaths: this.breathsAt(atS) };
    this.perMin = clamp(perMin, SLOWEST_PER_MIN, FASTEST_PER_MIN);
    setText(find("#rate"), `${this.perMin} a minute`);
    this.link.send({ type: "Pace", is_on: true, per_min: this.perMin });
  }

  /** @param {Frame} frame */
  take({ pacer, picture, wearer }) {
    const nowS = performance.now() / 1000;
    if (picture)
      this.beats = picture.plots.rr_ms.map((rrMs, place) => ({
        atS: nowS - picture.plots.ago_s[place],
        bpm: 60000 / rrMs,
      }));
    if (picture && !picture.reading.rr_ms) this.beats = [];
    if (!this.dialog.open) this.perMin = pacer.per_min;
    else if (wearer && !pacer.is_on) this.setRate(this.perMin); // The monitor has been away.
    setText(find("#in-step"), pacer.in_step);
  }

  lose() {
    this.beats = [];
    setText(find("#in-step"), "The monitor cannot be reached.");
  }

  /** @param {number} atS */
  breathsAt(atS) {
    return this.anchor.breaths + ((atS - this.anchor.atS) * this.perMin) / 60;
  }

  /** From 0 when the lungs are empty, to 1. @param {number} atS */
  fullnessAt(atS) {
    return (1 - Math.cos(2 * Math.PI * this.breathsAt(atS))) / 2;
  }

  animate() {
    const nowS = performance.now() / 1000;
    find("#circle").style.scale = String(0.45 + 0.55 * this.fullnessAt(nowS));
    setText(find("#phase"), this.breathsAt(nowS) % 1 < 0.5 ? "Breathe in" : "Breathe out");
    this.canvas.redraw();
    this.animation = requestAnimationFrame(() => this.animate());
  }

  /** @param {number} width */
  draw(width) {
    const nowS = performance.now() / 1000;
    const beats = this.beats.filter((each) => each.atS > nowS - PAST_S);
    this.range = extent(
      beats.map((each) => each.bpm),
      10,
    ).map((bound, place) => bound + 0.95 * ((this.range[place] ?? bound) - bound));
    const [x, y] = [
      scale(nowS - PAST_S, nowS + AHEAD_S, LEFT, width - RIGHT),
      scale(this.range[0], this.range[1], WAVE_HEIGHT, 6),
    ];
    const wave = Array.from({ length: 121 }, (_, place) => {
      const atS = nowS - PAST_S + (place / 120) * (PAST_S + AHEAD_S);
      return /** @type {[number, number]} */ ([x(atS), WAVE_HEIGHT - (WAVE_HEIGHT - 12) * this.fullnessAt(atS) - 2]);
    });
    const points = beats.map((each) => /** @type {[number, number]} */ ([x(each.atS), y(each.bpm)]));
    const shapes = [
      svg("path", { class: "usual", d: linePath([[LEFT, WAVE_HEIGHT], ...wave, [width - RIGHT, WAVE_HEIGHT]]) }),
      ...grid(y, roundNumbers(this.range[0], this.range[1], 4), width),
      svg("path", { class: "pulse", d: linePath(points) }),
      svg("path", { class: "pulse dots", d: linePath(points.flatMap((each) => [each, null])) }),
      svg("circle", { class: "day", cx: x(nowS), cy: wave[100][1], r: 6 }),
    ];
    return { height: WAVE_HEIGHT + 8, shapes };
  }
}
