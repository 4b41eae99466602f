// Lays out one board, and hands each piece of news to the part that shows it.

import { controls } from "./controls.js";
import { button, element, panel, row } from "./dom.js";
import { faultPanel } from "./faults.js";
import { lightCard } from "./light.js";
import { sensorPanel } from "./sensors.js";
import { simulatorPanel } from "./simulator.js";
import { Wiring } from "./wiring.js";

export function boardView(board, requests) {
  const { lights, scenes, animations, simulated } = board;
  const wiring = new Wiring(board);
  const states = new Map(lights.map((light) => [light.name, light]));
  const simulator = simulated ? simulatorPanel(board.chips, requests) : null;
  const faults = faultPanel(simulated, wiring, requests);
  const sensors = sensorPanel(board.sensors, simulated, requests);
  const pick = (channels) => simulator?.pick(channels);
  const playable = (names) =>
    lights.some((light) => light.color_order && names.includes(light.name))
      ? animations
      : animations.filter((animation) => !board.color_animations.includes(animation));
  const cards = new Map(lights.map((it) => [it.name, lightCard(it, playable([it.name]), wiring, requests, pick)]));
  const groups = board.groups.map((it) => ({ ...it, ...controls(it.name, null, playable(it.lights), requests) }));
  const sceneButtons = scenes.map((scene) => button(scene, () => requests.applyScene(scene)));

  function showLight(light) {
    states.set(light.name, light);
    cards.get(light.name).showState(light);
    for (const group of groups) {
      if (group.lights.includes(light.name)) group.show(group.lights.map((name) => states.get(name)));
    }
  }

  function showFaults(active) {
    const byPixel = wiring.faultsByPixel(active);
    cards.forEach((card, name) => card.showFaults(byPixel.get(name) ?? new Map()));
    faults.show(active);
  }

  lights.forEach(showLight);
  const side = [
    scenes.length > 0 && panel("Scenes", row(...sceneButtons)),
    groups.length > 0 && panel("Groups", ...groups.map(groupView)),
    faults.node,
    sensors.node,
    simulator?.node,
  ];
  return {
    nodes: [
      element("div", { className: "lights" }, ...[...cards.values()].map(({ node }) => node)),
      element("div", { className: "side" }, ...side),
    ],
    showLight,
    showFaults,
    showPixels: (name, colors) => cards.get(name).showColors(colors),
    showSensors: sensors.show,
  };
}

function groupView({ name, lights, node }) {
  const members = element("span", { className: "aside" }, lights.join(", "));
  return element("div", {}, element("div", { className: "heading" }, element("h3", {}, name), members), node);
}
