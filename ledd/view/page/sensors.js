// The sensors' readings, which can be set on a simulated board.

import { button, element, panel, row, setText } from "./dom.js";
import { sharedInput } from "./input.js";

const STEPS_PER_DECADE = 20;

// A slider's range, and the way from its position to a reading and back. Light spans five decades.
const SCALES = {
  temperature: { unit: "°C", min: -40, max: 125, reading: (position) => position, position: (celsius) => celsius },
  light: {
    unit: "lux",
    min: 0,
    max: 5 * STEPS_PER_DECADE,
    reading: (position) => Number((10 ** (position / STEPS_PER_DECADE) - 1).toPrecision(3)),
    position: (lux) => STEPS_PER_DECADE * Math.log10(Math.max(lux, 0) + 1),
  },
};

export function sensorPanel(sensors, simulated, requests) {
  const views = new Map(sensors.map((sensor) => [sensor.name, sensorView(sensor, simulated, requests)]));
  return {
    node: sensors.length > 0 && panel("Sensors", ...[...views.values()].map(({ node }) => node)),
    show: (readings) => readings.forEach((reading) => views.get(reading.name).show(reading)),
  };
}

function sensorView({ name, kind }, simulated, requests) {
  const { unit, min, max, reading, position } = SCALES[kind];
  const send = (at) => requests.setSensor(name, reading(at));
  const slider = sharedInput({ type: "range", min, max, ariaLabel: `${name} reading` }, send);
  const fail = button("Fail", () => requests.setSensor(name, null), `Fail ${name}`);
  const text = element("span", { className: "reading" });

  function show({ value, detail }) {
    setText(text, value === null ? "no reading" : `${Number(value.toFixed(1))} ${unit}`);
    text.title = detail ?? "";
    slider.node.ariaValueText = text.textContent;
    slider.show(value === null ? null : position(value));
  }

  const heading = element("div", { className: "heading" }, element("h3", {}, name), text);
  return { node: element("div", {}, heading, simulated && row(slider.node, fail)), show };
}
