// One light's card: its picture, what is acting on it, and its controls.

import { controls } from "./controls.js";
import { counted, element, setText, spoken } from "./dom.js";
import { Picture } from "./picture.js";
import { placeName } from "./wiring.js";

const MOST_COLUMNS_OF_A_SMALL_CARD = 6;

export function lightCard(light, animations, wiring, requests, onPick) {
  const { name, columns, rows } = light;
  let colors = [];
  const describe = (pixel) => [...wiring.channelsOf(name, pixel).map(placeName), colors[pixel]].join("  ");
  const picture = new Picture(light, describe, (pixel) => onPick(wiring.channelsOf(name, pixel)));
  const own = controls(name, light, animations, requests);
  const shape = element("span", { className: "aside" }, rows > 1 ? `${columns} × ${rows}` : counted(columns, "pixel"));
  const state = element("span", { className: "doing" });
  const heading = element("div", { className: "heading" }, element("h2", {}, name), shape, state);
  const size = columns <= MOST_COLUMNS_OF_A_SMALL_CARD ? "small" : rows > 1 ? "matrix" : "strip";
  const className = `card light ${size}`;

  return {
    node: element("section", { className, ariaLabel: name }, heading, picture.node, own.node),
    showFaults: (faults) => picture.showFaults(faults),
    showColors: (newColors) => picture.showColors((colors = newColors)),
    showState(now) {
      own.show([now]);
      setText(state, stateInWords(now));
      state.title = state.textContent;
      state.classList.toggle("bad", now.offline);
    },
  };
}

function stateInWords({ offline, on, brightness, actual, holds: [hold] }) {
  const differs = Math.round(actual) !== Math.round(on ? brightness : 0);
  const cause = hold ? holdInWords(hold) : !on && "off";
  return [offline && "offline", cause, differs && `at ${Math.round(actual)} %`].filter(Boolean).join(" · ");
}

function holdInWords({ animation, pattern, mode, brightness, program, pid }) {
  const what = mode === "replace" ? (animation ?? pattern) : `${spoken(mode)} ${Math.round(brightness)} %`;
  return `${what ? `${what}, ` : ""}held by ${program ?? `process ${pid}`}`;
}
