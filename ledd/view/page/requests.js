// What the controls ask of the daemon, and telling the user when it refuses.

import { setText } from "./dom.js";

const SCENE_FADE_MS = 600;
const ANIMATION_PRIORITY = 50; // as `ledd hold`
const REFUSAL_SHOWN_MS = 10_000;

export class Requests {
  #link;
  #alert;
  #alertTimer;

  constructor(link, alert) {
    this.#link = link;
    this.#alert = alert;
  }

  async set(light, field, value) {
    const reply = await this.#link.call("Lights.Set", { light, [field]: value }, `${field} ${light}`);
    this.#report(`set ${light}`, reply);
  }

  clearFrame(light) {
    return this.#ask(`clear ${light}`, "Lights.ClearFrame", { light });
  }

  applyScene(scene) {
    return this.#ask(`apply ${scene}`, "Lights.ApplyScene", { scene, fade_ms: SCENE_FADE_MS });
  }

  // Resolves to the hold, or to undefined.
  async play(light, animation) {
    const hold = { light, animation, priority: ANIMATION_PRIORITY, brightness: 100 };
    return (await this.#ask(`play ${animation} on ${light}`, "Lights.Hold", hold))?.hold;
  }

  // A success leaves the last refusal up, since replacing an animation stops one without the user asking.
  async stop(hold) {
    const reply = await this.#link.call("Lights.Release", { hold });
    if (reply.refusal && reply.error !== "io.ledd.Lights.NoSuchHold") this.#report("stop the animation", reply);
  }

  clearFaults() {
    return this.#ask("clear the faults", "Hardware.ClearFaults", {});
  }

  simulate(method, parameters) {
    return this.#ask(`change ${parameters.chip}`, `Simulator.${method}`, parameters);
  }

  // Only a sensor with a path is simulated. One without takes reports, as on a real board.
  async setSensor(sensor, value) {
    const key = `sensor ${sensor}`;
    let reply = await this.#link.call("Simulator.SetSensor", { sensor, value }, key);
    if (reply.error === "io.ledd.Simulator.Unsupported" && value !== null) {
      reply = await this.#link.call("Hardware.ReportSensor", { sensor, value }, `report ${key}`);
    }
    this.#report(`set ${sensor}`, reply);
  }

  async #ask(wish, method, parameters) {
    const reply = await this.#link.call(method, parameters);
    this.#report(wish, reply);
    return reply.result;
  }

  #report(wish, { result, refusal }) {
    if (!result && !refusal) return;
    setText(this.#alert, refusal ? `Cannot ${wish}: ${refusal}` : "");
    clearTimeout(this.#alertTimer);
    this.#alertTimer = setTimeout(() => setText(this.#alert, ""), REFUSAL_SHOWN_MS);
  }
}
