// Draws one light's pixels in its layout, with marks on those that have a fault.

import { element } from "./dom.js";

const LARGEST_CELL_PX = 60;
const SMALLEST_STRIP_CELL_PX = 10; // a longer strip goes on in the next line
const SMALLEST_ROUND_CELL_PX = 8;
const LED_SHARE = 0.74; // of its cell
const GLOW_OPACITY = 0.3;

export class Picture {
  #light;
  #canvas = element("canvas");
  #glow = element("canvas"); // one dot for each pixel, which blurs as it is enlarged
  #marks = element("div", { className: "marks" });
  #colors = [];
  #faults = new Map();
  #columns = 0;
  #rows = 0;

  // Pixels count from 0 here. `describe` gives a pixel's tooltip.
  constructor(light, describe, onPick) {
    this.#light = light;
    Object.assign(this.#canvas, { role: "img", ariaLabel: `The pixels of ${light.name}` });
    this.#canvas.onclick = (event) => onPick(this.#pixelAt(event));
    this.#canvas.onpointermove = (event) => (this.#canvas.title = describe(this.#pixelAt(event)));
    this.node = element("div", { className: "stage" }, element("div", {}, this.#canvas, this.#marks));
    new ResizeObserver(([{ contentRect }]) => this.#fit(contentRect.width)).observe(this.node);
  }

  showColors(colors) {
    this.#colors = colors;
    this.#draw();
  }

  // Takes a Map from a pixel to its faults.
  showFaults(faults) {
    this.#faults = faults;
    this.#placeMarks();
  }

  get #isPanel() {
    return this.#light.columns * this.#light.rows === 1;
  }

  #fit(widthPx) {
    if (!widthPx) return;
    const { columns, rows } = this.#light;
    const mostInLine = Math.max(1, Math.floor(widthPx / SMALLEST_STRIP_CELL_PX));
    this.#rows = rows > 1 ? rows : Math.ceil(columns / mostInLine);
    this.#columns = rows > 1 ? columns : Math.ceil(columns / this.#rows);
    const tallestPx = rows > 1 ? Math.max(0.6 * innerHeight, rows * SMALLEST_ROUND_CELL_PX) : Infinity;
    const cellPx = Math.min(LARGEST_CELL_PX, widthPx / this.#columns, tallestPx / this.#rows);
    const [width, height] = [this.#isPanel ? widthPx : cellPx * this.#columns, cellPx * this.#rows];
    Object.assign(this.#canvas.style, { width: `${width}px`, height: `${height}px` });
    this.#canvas.width = Math.round(width * devicePixelRatio);
    this.#canvas.height = Math.round(height * devicePixelRatio);
    Object.assign(this.#glow, { width: this.#columns, height: this.#rows });
    this.#draw();
    this.#placeMarks();
  }

  #draw() {
    if (!this.#columns) return;
    const context = this.#canvas.getContext("2d");
    const { width, height } = this.#canvas;
    const [cellWidth, cellHeight] = [width / this.#columns, height / this.#rows];
    const gap = cellHeight * (1 - LED_SHARE);
    const isRound = cellHeight >= SMALLEST_ROUND_CELL_PX * devicePixelRatio;
    const radius = this.#light.color_order && !this.#isPanel ? cellHeight : cellHeight / 7;
    context.clearRect(0, 0, width, height);
    this.#drawGlow(context);
    this.#colors.forEach((color, pixel) => {
      const [column, line] = this.#cellOf(pixel);
      const box = [column * cellWidth + gap / 2, line * cellHeight + gap / 2, cellWidth - gap, cellHeight - gap];
      context.fillStyle = color;
      if (!isRound) return context.fillRect(...box);
      context.beginPath();
      context.roundRect(...box, radius);
      context.fill();
    });
  }

  #drawGlow(context) {
    const image = new ImageData(this.#columns, this.#rows);
    const dots = new DataView(image.data.buffer);
    this.#colors.forEach((color, pixel) => dots.setUint32(4 * pixel, parseInt(`${color.slice(1)}ff`, 16)));
    this.#glow.getContext("2d").putImageData(image, 0, 0);
    context.globalAlpha = GLOW_OPACITY;
    context.drawImage(this.#glow, 0, 0, this.#canvas.width, this.#canvas.height);
    context.globalAlpha = 1;
  }

  #placeMarks() {
    if (!this.#columns) return;
    const marks = [...this.#faults].map(([pixel, faults]) => {
      const own = faults.filter((fault) => fault.channel !== null);
      const letters = own.map(({ primary }) => primary?.toUpperCase() ?? "").join("");
      const mark = element("span", { className: own.length ? "mark" : "mark of-chip" });
      const [column, line] = this.#cellOf(pixel);
      if (own.length) mark.append(element("b", {}, letters || "!"));
      mark.style.left = `${(100 * column) / this.#columns}%`;
      mark.style.top = `${(100 * line) / this.#rows}%`;
      mark.style.width = `${100 / this.#columns}%`;
      mark.style.height = `${100 / this.#rows}%`;
      return mark;
    });
    this.#marks.replaceChildren(...marks);
  }

  #cellOf(pixel) {
    return [pixel % this.#columns, Math.floor(pixel / this.#columns)];
  }

  #pixelAt({ offsetX, offsetY }) {
    const column = Math.floor((offsetX / this.#canvas.clientWidth) * this.#columns);
    return Math.floor((offsetY / this.#canvas.clientHeight) * this.#rows) * this.#columns + column;
  }
}
