// Times as the wearer's clock showed them, whatever zone the browser is in.

/** @typedef {[number, number][]} Zones From when on the clock was how far ahead of UTC. Empty without a clock. */

export const DAY_S = 86400;
export const HOUR_S = 3600;
const TICKS_S = [
  1,
  2,
  5,
  10,
  15,
  30,
  60,
  120,
  300,
  600,
  900,
  1800,
  3600,
  7200,
  10800,
  21600,
  43200,
  DAY_S,
  2 * DAY_S,
  7 * DAY_S,
];

/** @param {Zones} zones @param {number} atS */
export function offsetAt(zones, atS) {
  return (zones.findLast(([fromS]) => fromS <= atS) ?? zones[0] ?? [0, 0])[1];
}

/** @param {number} value */
function twoDigits(value) {
  return String(Math.floor(value)).padStart(2, "0");
}

/** The time of day, or without a clock the time from the start. @param {Zones} zones @param {number} atS */
export function timeText(zones, atS, withSeconds = false) {
  const shownS = Math.floor(atS + offsetAt(zones, atS) + 0.001);
  const [minutes, seconds] = [twoDigits((shownS / 60) % 60), twoDigits(shownS % 60)];
  if (zones.length) return `${twoDigits((shownS / HOUR_S) % 24)}:${minutes}${withSeconds ? `:${seconds}` : ""}`;
  return shownS < HOUR_S
    ? `${Math.floor(shownS / 60)}:${seconds}`
    : `${Math.floor(shownS / HOUR_S)}:${minutes}:${seconds}`;
}

/** Round times between two others. @param {Zones} zones @param {number} fromS @param {number} toS @param {number} most */
export function timeTicks(zones, fromS, toS, most) {
  const everyS =
    TICKS_S.find((each) => (toS - fromS) / each <= most) ?? Math.ceil((toS - fromS) / most / DAY_S) * DAY_S;
  const ticks = [];
  for (const offsetS of new Set([offsetAt(zones, fromS), offsetAt(zones, toS)])) {
    for (let atS = Math.ceil((fromS + offsetS) / everyS) * everyS - offsetS; atS <= toS; atS += everyS) {
      const isDate = zones.length && toS - fromS > 1.1 * DAY_S && (atS + offsetS) % DAY_S === 0;
      const text = isDate ? dayText((atS + offsetS) / DAY_S) : timeText(zones, atS, everyS < 60);
      if (offsetAt(zones, atS) === offsetS) ticks.push({ at: atS, text });
    }
  }
  return ticks;
}

/** Days since 1970. @param {string} date */
export function dayNumber(date) {
  return Date.parse(date) / 1000 / DAY_S;
}

/** @param {number} number */
export function isoDate(number) {
  return new Date(number * DAY_S * 1000).toISOString().slice(0, 10);
}

/** A day as "2 Mar", or in full as "Mon 2 Mar 2026". @param {number} number */
export function dayText(number, inFull = false) {
  const [weekday, day, month, year] = new Date(number * DAY_S * 1000).toUTCString().split(/,? /);
  return inFull ? `${weekday} ${Number(day)} ${month} ${year}` : `${Number(day)} ${month}`;
}

/** A date and a time of day in ISO 8601, in the zone that held then. @param {Zones} zones @param {string} date @param {string} time */
export function isoTime(zones, date, time) {
  const shownS = Date.parse(`${date}T${time}Z`) / 1000;
  const offsets = zones.length
    ? zones.map(([, offsetS]) => offsetS)
    : [-60 * new Date(`${date}T${time}`).getTimezoneOffset()];
  const offsetS = offsets.find((each) => offsetAt(zones, shownS - each) === each) ?? offsets[0];
  const minutes = Math.abs(offsetS) / 60;
  return `${date}T${time}:00${offsetS < 0 ? "-" : "+"}${twoDigits(minutes / 60)}:${twoDigits(minutes % 60)}`;
}
