// Which channel is which pixel.

const PRIMARIES = { r: "red", g: "green", b: "blue", w: "white" };

export const placeName = ({ chip, channel }) => (channel === null ? chip : `${chip}:${channel}`);

export class Wiring {
  #byChip;
  #byLight;
  #lights;

  constructor({ wiring, lights }) {
    this.#byChip = groupedBy(wiring, ({ chip }) => chip);
    this.#byLight = groupedBy(wiring, ({ light }) => light);
    this.#lights = new Map(lights.map((light) => [light.name, light]));
  }

  // Pixels count from 0 here, and from 1 in the daemon's replies.
  channelsOf(light, pixel) {
    return this.#byLight.get(light).filter((each) => each.pixel === pixel + 1);
  }

  // Returns a Map from a light to a Map from a pixel to its faults. A whole chip's fault is on all of its pixels.
  faultsByPixel(faults) {
    const placed = faults.flatMap((fault) => this.#hitBy(fault).map((channel) => ({ ...channel, ...fault })));
    const byLight = [...groupedBy(placed, ({ light }) => light)];
    return new Map(byLight.map(([light, its]) => [light, groupedBy(its, ({ pixel }) => pixel - 1)]));
  }

  // Such as "zones, row 3, column 5".
  whereIs(fault) {
    const channels = this.#hitBy(fault);
    if (channels.length !== 1) return [...new Set(channels.map(({ light }) => light))].join(", ");
    const [{ light, pixel, primary }] = channels;
    const { columns, rows } = this.#lights.get(light);
    const inMatrix = `row ${Math.ceil(pixel / columns)}, column ${((pixel - 1) % columns) + 1}`;
    const position = rows > 1 ? inMatrix : columns > 1 && `pixel ${pixel}`;
    return [light, position, PRIMARIES[primary]].filter(Boolean).join(", ");
  }

  #hitBy({ chip, channel }) {
    return (this.#byChip.get(chip) ?? []).filter((each) => channel === null || each.channel === channel);
  }
}

function groupedBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    if (!groups.has(keyOf(item))) groups.set(keyOf(item), []);
    groups.get(keyOf(item)).push(item);
  }
  return groups;
}
