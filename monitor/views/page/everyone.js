// The overview of all wearers.

import { capitalised, find, html, setText } from "./dom.js";

const MOST_ENTRIES = 300;

/** Entries are changed in place, so that one keeps the keyboard's focus. @param {Entry[]} everyone */
export function showEveryone(everyone) {
  const list = find("#entries");
  const alerts = everyone.filter((each) => each.alert);
  const shown =
    everyone.length > MOST_ENTRIES
      ? [...alerts, ...everyone.filter((each) => !each.alert)].slice(0, MOST_ENTRIES)
      : everyone;
  const more = shown.length < everyone.length ? `; here are ${shown.length}, those with an alert first` : "";
  setText(find("#everyone-count"), `${everyone.length} being monitored, ${alerts.length} with an alert${more}`);
  while (list.children.length > shown.length) list.lastElementChild?.remove();
  shown.forEach((entry, place) => {
    if (!list.children[place])
      list.append(html("li", {}, html("a", { class: "card" }, html("b"), html("h2"), html("span"))));
    const link = find("a", HTMLAnchorElement, list.children[place]);
    link.href = `#now?wearer=${encodeURIComponent(entry.name)}`;
    link.dataset.level = entry.level ?? "none";
    const words = [
      capitalised(entry.verdict),
      entry.hr_bpm === "–" ? "" : `${entry.hr_bpm} bpm`,
      entry.alert ? "▲ Alert" : "",
    ];
    [entry.score, entry.name, words.filter(Boolean).join(" · ")].forEach((text, part) =>
      setText(link.children[part], text),
    );
  });
}
