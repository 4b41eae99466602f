// Breaks and mends a simulated board.

import { button, element, labelled, panel, row, spoken } from "./dom.js";

const HINT = "Click a pixel to choose its channel. An open or a short shows while it is lit.";
const CHANNEL_KINDS = ["open", "short"];
const CHIP_KINDS = ["short_to_ground", "over_temperature", "over_current", "over_voltage", "under_voltage", "all_open"];

// The method and parameters that end a fault, or null where the fault does not tell its cause.
export function mending({ chip, channel, kind }) {
  if (kind === "offline") return ["Plug", { chip }];
  return [...CHANNEL_KINDS, ...CHIP_KINDS].includes(kind) ? ["Remove", { chip, channel, kind }] : null;
}

export function simulatorPanel(chips, requests) {
  const select = (ariaLabel, options) => element("select", { ariaLabel, onchange: offerChannels }, ...options);
  const chip = select("Chip", chips.map(({ name }) => new Option(name, name)));
  const channel = select("Channel", []);
  const kind = select("Kind", [...CHANNEL_KINDS, ...CHIP_KINDS].map((each) => new Option(spoken(each), each)));

  function offerChannels() {
    const count = chips[chip.selectedIndex]?.channels ?? 0;
    if (channel.length !== count) {
      channel.replaceChildren(...Array.from({ length: count }, (_, index) => new Option(index + 1)));
    }
    channel.disabled = count < 2 || !CHANNEL_KINDS.includes(kind.value);
  }

  // Takes a pixel's channels. Picking the same pixel again moves on to its next die.
  function pick(channels) {
    if (!channels.length) return;
    const chosen = channels.findIndex((each) => each.chip === chip.value && each.channel === Number(channel.value));
    const next = channels[(chosen + 1) % channels.length];
    chip.value = next.chip;
    offerChannels();
    channel.value = next.channel;
  }

  const chosenChannel = () => (channel.disabled ? null : Number(channel.value));
  const fault = () => ({ chip: chip.value, channel: chosenChannel(), kind: kind.value });
  const onFault = (text, method) => button(text, () => requests.simulate(method, fault()));
  const onChip = (text, method) => button(text, () => requests.simulate(method, { chip: chip.value }));
  const fields = [labelled("Chip", chip), labelled("Channel", channel), labelled("Kind", kind)];
  offerChannels();
  const node = panel(
    "Simulator",
    element("p", { className: "aside" }, HINT),
    element("div", { className: "fields" }, ...fields),
    row(onFault("Inject", "Inject"), onFault("Remove", "Remove")),
    row(onChip("Brown out", "BrownOut"), onChip("Unplug", "Unplug"), onChip("Plug in", "Plug")),
  );
  return { node, pick };
}
