// The page: signing in, the way between the views, and the choice of wearer.

import { RefusedError, access, request } from "./api.js";
import { find, html, setText } from "./dom.js";
import { showEveryone } from "./everyone.js";
import { Link } from "./link.js";
import { NowView } from "./now.js";
import { PastView } from "./past.js";
import { addPatterns } from "./plot.js";

const START_AGAIN_AFTER_MS = 1500;
const wearerChoice = find("#wearer", HTMLSelectElement);
const fileChoice = find("#file", HTMLSelectElement);
const link = new Link(takeFrame, loseMonitor);
const [nowView, pastView] = [new NowView(link), new PastView()];
const state = {
  isOpen: false,
  isLive: false,
  /** @type {string | null} */ wearer: null,
  /** @type {string | null} The one whom the monitor shows if none is chosen. */ firstWearer: null,
  /** @type {string[]} */ liveWearers: [],
  /** @type {string[]} */ recordedWearers: [],
  /** @type {string[]} Those that `view` was given. */ files: [],
};

/** @param {string} id */
function showMain(id) {
  for (const each of document.querySelectorAll("main")) each.hidden = each.id !== id;
}

/** The views that there are, beginning with the one that opens first. */
function viewNames() {
  if (state.files.length) return [...(state.files.length > 1 ? ["study"] : []), "beats", "indices"];
  const live = state.liveWearers.length > 1 ? ["everyone", "now"] : ["now", "everyone"];
  return [...(state.isLive ? live : []), "day", "weeks"];
}

/** The tabs lead to the views of the file that was shown last. @param {string} name @param {URLSearchParams} parameters */
function showFile(name, parameters) {
  if (name !== "study") fileChoice.value = parameters.get("file") ?? "0";
  fileChoice.hidden = name === "study" || state.files.length < 2;
  for (const each of ["beats", "indices"])
    find(`#tab-${each}`).setAttribute("href", `#${each}?file=${fileChoice.value}`);
}

function route() {
  if (location.hash.startsWith("#key=")) return void start();
  if (!state.isOpen) return;
  const [wanted, query] = location.hash.slice(1).split("?");
  const parameters = new URLSearchParams(query);
  const names = viewNames();
  const name = names.includes(wanted) ? wanted : state.wearer && names[0] === "everyone" ? "now" : names[0];
  const named = parameters.get("wearer");
  if (named) choose(named);
  for (const tab of find("#tabs").querySelectorAll("a"))
    tab.setAttribute("aria-current", String(tab.id === `tab-${name}` && "page"));
  const isLive = name === "now" || name === "everyone";
  showMain(isLive ? name : "past");
  if (state.files.length) showFile(name, parameters);
  if (isLive) pastView.leave();
  else void pastView.show(name, parameters, state.wearer ?? state.firstWearer);
  if (name === "now") nowView.enter();
}

/** @param {string} wearer */
function choose(wearer) {
  if (wearer === state.wearer) return;
  state.wearer = wearer;
  nowView.showNobody(wearer, "", "");
  link.wearer = wearer;
  if (link.socket) link.open();
  try {
    sessionStorage.setItem("wearer", wearer);
  } catch {
    // A frame on another site may have no storage, and then a reload forgets the choice.
  }
  showWearers();
}

function showWearers() {
  const shown = state.wearer ?? state.firstWearer;
  const names = [...new Set([...state.liveWearers, ...state.recordedWearers, ...(shown ? [shown] : [])])];
  if (names.join() !== [...wearerChoice.options].map((each) => each.value).join()) {
    wearerChoice.replaceChildren(...names.map((name) => html("option", { value: name }, name)));
  }
  if (shown && wearerChoice.value !== shown) wearerChoice.value = shown;
  wearerChoice.hidden = names.length < 2;
  find("#tab-everyone").hidden = state.liveWearers.length < 2;
}

/** @param {Frame} frame */
function takeFrame(frame) {
  find("#lost").hidden = true;
  state.firstWearer = state.wearer ? state.firstWearer : (frame.wearer ?? state.firstWearer);
  link.wearer ??= frame.wearer; // After a restart, another may be the first.
  nowView.take(frame, link.wearer);
  if (frame.everyone) {
    state.liveWearers = frame.everyone.map((each) => each.name);
    showEveryone(frame.everyone);
    showWearers();
  }
}

function loseMonitor() {
  find("#lost").hidden = false;
  nowView.lose();
  showEveryone([]);
  setText(find("#everyone-count"), "No connection");
}

function lock() {
  state.isOpen = false;
  link.close();
  nowView.lose();
  nowView.forgetRecorded();
  pastView.leave();
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  find("#lost").hidden = find("#tabs").hidden = wearerChoice.hidden = fileChoice.hidden = true;
  showMain("locked");
}

function rememberedWearer() {
  try {
    return sessionStorage.getItem("wearer");
  } catch {
    return null;
  }
}

/** Trades a link's key for a cookie, and opens the first view. @param {URLSearchParams} given */
async function start(given = new URLSearchParams(location.hash.slice(1))) {
  const key = given.get("key");
  if (key) history.replaceState(null, "", location.pathname);
  try {
    // A ticket that was used already does no harm to a browser that has the cookie.
    if (key)
      await request("api/sign-in", key).catch((error) =>
        error instanceof RefusedError ? setText(find("#key-form .problem"), error.message) : Promise.reject(error),
      );
    const about = /** @type {About} */ (await (await request("api/about")).json());
    Object.assign(state, {
      isOpen: true,
      isLive: about.is_live,
      liveWearers: about.wearers,
      files: about.files,
      firstWearer: about.wearers[0] ?? null,
    });
  } catch (error) {
    if (error instanceof RefusedError) return lock();
    find("#lost").hidden = false;
    return void setTimeout(() => start(given), START_AGAIN_AFTER_MS);
  }
  const wearer = (key && given.get("wearer")) || rememberedWearer();
  if (wearer && !state.files.length) choose(wearer);
  [find("#lost").hidden, find("#tabs").hidden] = [true, false];
  for (const name of ["now", "day", "weeks", "study", "beats", "indices"])
    find(`#tab-${name}`).hidden = !viewNames().includes(name);
  fileChoice.replaceChildren(...state.files.map((name, place) => html("option", { value: place }, name)));
  if (state.isLive) link.open();
  route();
  if (state.files.length) return;
  state.recordedWearers = await request("api/wearers").then(
    (response) => response.json(),
    () => [],
  );
  state.firstWearer ??= state.recordedWearers[0] ?? null;
  showWearers();
}

addPatterns();
access.addEventListener("locked", lock);
addEventListener("hashchange", route);
wearerChoice.onchange = () => {
  const [name, query] = location.hash.split("?");
  const parameters = new URLSearchParams(query);
  parameters.set("wearer", wearerChoice.value);
  location.hash = `${name === "#everyone" ? "#now" : name}?${parameters}`;
};
fileChoice.onchange = () => (location.hash = `${location.hash.split("?")[0] || "beats"}?file=${fileChoice.value}`);
find("#key-form").onsubmit = (event) => {
  event.preventDefault();
  const input = find("#key", HTMLInputElement);
  void start(
    new URLSearchParams(input.value.includes("#key=") ? input.value.split("#")[1].trim() : { key: input.value.trim() }),
  );
  input.value = "";
};
void start();
