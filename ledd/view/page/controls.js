// The controls of a light or a group.

import { button, element, labelled, row, setText } from "./dom.js";
import { sharedInput } from "./input.js";

// `light` is null for a group. `show` takes the state of each light that the name stands for.
export function controls(name, light, animations, requests) {
  const input = (field, label, properties) =>
    sharedInput({ ariaLabel: `${name} ${label}`, ...properties }, (value) => requests.set(name, field, value));
  const on = input("on", "on", { type: "checkbox" });
  const brightness = input("brightness", "brightness", { type: "range", min: 0, max: 100 });
  const color = light?.color_order && input("color", "colour", { type: "color", value: "#ffffff" });
  const auto = light && light.auto !== null && input("auto", "auto", { type: "checkbox" });
  const percent = element("span", { className: "reading" });
  const clear = light && button("Clear picture", () => requests.clearFrame(name), `Clear picture on ${name}`);
  const player = animations.length > 0 && animationPlayer(name, animations, requests);
  const level = row(labelled(on.node, "On"), auto && labelled(auto.node, "Auto"), brightness.node, percent);

  function show(lights) {
    const highest = Math.max(...lights.map((each) => each.brightness));
    on.show(lights.some((each) => each.on));
    brightness.show(highest);
    setText(percent, `${Math.round(highest)} %`);
    if (color) color.show(lights[0].color);
    if (auto) auto.show(lights[0].auto);
    if (clear) clear.hidden = !lights[0].has_frame;
    if (player) player.show(lights.flatMap((each) => each.holds));
  }

  const node = element("div", { className: "controls" }, level, row(color?.node, player.node, clear));
  return { node, show };
}

// Plays one animation at a time, and stops only what it began.
function animationPlayer(name, animations, requests) {
  const options = animations.map((animation) => new Option(animation, animation));
  const choice = element("select", { ariaLabel: `${name} animation` }, ...options);
  const playButton = button("Play", play, `Play on ${name}`);
  const stopButton = button("Stop", () => requests.stop(ownHold), `Stop on ${name}`);
  let ownHold = null;
  let lastHolds = [];

  async function play() {
    const hold = await requests.play(name, choice.value);
    if (hold === undefined) return;
    if (ownHold !== null) requests.stop(ownHold);
    ownHold = hold;
    show(lastHolds);
  }

  function show(holds) {
    lastHolds = holds;
    const playing = holds.some(({ hold }) => hold === ownHold);
    if (!playing && document.activeElement === stopButton) playButton.focus();
    stopButton.hidden = !playing;
  }

  return { node: row(choice, playButton, stopButton), show };
}
