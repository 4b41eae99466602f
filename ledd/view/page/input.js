// An input that both the user and the daemon change.

import { element } from "./dom.js";

const SETTLE_MS = 600; // for the daemon's echoes of earlier values to pass

// `show` takes the daemon's value. It waits while the user is at work, and also undoes a change that was refused.
export function sharedInput(properties, send) {
  const node = element("input", properties);
  const field = { checkbox: "checked", range: "valueAsNumber", color: "value" }[node.type];
  let daemonValue = null;
  let busyCount = 0;

  function show(value) {
    daemonValue = value;
    if (!busyCount && value !== null && node[field] !== value) node[field] = value;
  }

  node.oninput = async () => {
    busyCount += 1;
    await send(node[field]);
    setTimeout(() => {
      busyCount -= 1;
      show(daemonValue);
    }, SETTLE_MS);
  };
  return { node, show };
}
