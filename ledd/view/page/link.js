// The WebSocket to `ledd view`. ledd/view/tab.py describes the messages.

const RETRY_GAP_MS = 2000;
const DROPPED = { error: "Dropped" }; // no refusal: a newer request replaced it, or the page already says why

export class Link {
  #socket;
  #waiting = new Map();
  #answer = null;

  constructor(onNews, onLost) {
    this.#connect(onNews, onLost);
  }

  // Resolves to the reply. One request is under way at a time, and one that waits gives way to a newer one with the
  // same key, so a dragged slider queues nothing.
  call(method, parameters, key = Symbol()) {
    return new Promise((resolve) => {
      if (this.#socket.readyState !== WebSocket.OPEN) return resolve(DROPPED);
      this.#waiting.get(key)?.resolve(DROPPED);
      this.#waiting.delete(key); // so that it goes out after what was asked before it
      this.#waiting.set(key, { request: { method: `io.ledd.${method}`, parameters }, resolve });
      this.#sendNext();
    });
  }

  dropWaiting() {
    for (const { resolve } of this.#waiting.values()) resolve(DROPPED);
    this.#waiting.clear();
  }

  #sendNext() {
    if (this.#answer || !this.#waiting.size) return;
    const [[key, { request, resolve }]] = this.#waiting;
    this.#waiting.delete(key);
    this.#answer = resolve;
    this.#socket.send(JSON.stringify(request));
  }

  #finishRequest(reply) {
    this.#answer?.(reply);
    this.#answer = null;
    this.#sendNext();
  }

  #connect(onNews, onLost) {
    const socket = (this.#socket = new WebSocket(`ws://${location.host}${location.pathname}live`));
    socket.onmessage = ({ data }) => {
      const { news, reply } = JSON.parse(data);
      if (reply) return this.#finishRequest(reply);
      // A hidden tab gets no animation frames, so the server soon stops sending to it.
      requestAnimationFrame(() => {
        if (socket.readyState !== WebSocket.OPEN) return;
        socket.send("drawn");
        onNews(news);
      });
    };
    socket.onclose = () => {
      this.dropWaiting();
      this.#finishRequest(DROPPED);
      onLost();
      setTimeout(() => this.#connect(onNews, onLost), RETRY_GAP_MS);
    };
  }
}
