// Starts the page, and says how the daemon and the viewer are.

import { boardView } from "./board.js";
import { counted, setText } from "./dom.js";
import { Link } from "./link.js";
import { Requests } from "./requests.js";

const [summary, state, container, refusal] = ["summary", "state", "board", "refusal"].map((id) =>
  document.getElementById(id),
);
let view = null;

const TOPICS = {
  board: rebuild,
  pixels: (colors, name) => view.showPixels(name, colors),
  light: (light) => view.showLight(light),
  faults: (faults) => view.showFaults(faults),
  status: showStatus,
  away: (reason) => showAbsence(`The daemon is away. ${reason}`),
};

const link = new Link(
  (news) => news.forEach(([topic, name, value]) => TOPICS[topic](value, name)),
  () => showAbsence("ledd view has ended, or cannot be reached. Once started again, it prints a new address."),
);
const requests = new Requests(link, refusal);

function rebuild(board) {
  view = boardView(board, requests);
  container.replaceChildren(...view.nodes);
  container.disabled = false;
  const parts = [counted(board.lights.length, "light"), counted(board.wiring.length, "channel")];
  setText(summary, [board.simulated ? "Simulated board" : "Real board", ...parts].join(" · "));
}

function showStatus({ asleep, testing, limiting, notices, sensors }) {
  const remarks = [
    asleep && "The board is asleep",
    testing && "A self-test is running",
    ...limiting.map((supply) => `Supply ${supply} is limiting`),
    ...notices,
  ].filter(Boolean);
  showState(remarks.length ? "noted" : "live", remarks.join(" · ") || "Live");
  view.showSensors(sensors);
}

function showAbsence(text) {
  link.dropWaiting();
  container.disabled = true;
  showState("away", text);
}

function showState(className, text) {
  state.className = className;
  setText(state, text);
}
