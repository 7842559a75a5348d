// The socket to the monitor. It tells when the monitor has gone quiet, and connects again by itself.

import { addressOf, request } from "./api.js";

const LOST_AFTER_MS = 3500; // The monitor sends something every second.
const RETRY_AFTER_MS = 1000;

export class Link {
  /** @type {WebSocket | null} */ socket = null;
  /** @type {string | null} */ wearer = null;
  timer = 0;
  heardMs = 0;

  /** @param {(frame: Frame) => void} onFrame @param {() => void} onLost */
  constructor(onFrame, onLost) {
    this.onFrame = onFrame;
    this.onLost = onLost;
    // Timers stand still while a phone sleeps, so the last score could be shown again before they fire.
    document.addEventListener(
      "visibilitychange",
      () => this.socket && Date.now() - this.heardMs > LOST_AFTER_MS && this.lose(),
    );
  }

  open() {
    this.close();
    const address = new URL(addressOf("frames", { wearer: this.wearer }), location.href);
    address.protocol = address.protocol.replace("http", "ws");
    this.socket = new WebSocket(address);
    this.socket.onclose = () => this.lose();
    this.socket.onmessage = (message) => {
      this.expectFrame();
      this.onFrame(JSON.parse(message.data));
      this.send({ type: "Next" });
    };
    this.expectFrame();
  }

  close() {
    clearTimeout(this.timer);
    if (!this.socket) return;
    this.socket.onclose = this.socket.onmessage = null;
    this.socket.close();
    this.socket = null;
  }

  /** @param {ScreenRequest} message */
  send(message) {
    if (this.socket?.readyState === WebSocket.OPEN) this.socket.send(JSON.stringify(message));
  }

  expectFrame() {
    clearTimeout(this.timer);
    this.heardMs = Date.now();
    this.timer = window.setTimeout(() => this.lose(), LOST_AFTER_MS);
  }

  lose() {
    const hadOpened = this.socket?.readyState === WebSocket.OPEN;
    this.close();
    this.onLost();
    this.timer = window.setTimeout(() => this.open(), RETRY_AFTER_MS);
    // A socket is not told why it was refused, and a request is: the key may have been renewed.
    if (!hadOpened) request("api/about").catch(() => null);
  }
}
