// The list of active faults.

import { button, element, panel, row, spoken } from "./dom.js";
import { mending } from "./simulator.js";
import { placeName } from "./wiring.js";

const MOST_LISTED = 100;

export function faultPanel(simulated, wiring, requests) {
  const list = element("ul", { className: "faults" });
  const remark = element("p", { className: "aside" });
  const clear = button("Clear faults", () => requests.clearFaults());
  clear.title = "Re-arms what has latched off";

  function item(fault) {
    const what = `${placeName(fault)} ${spoken(fault.kind)}`;
    const mend = simulated && mending(fault);
    const where = element("p", { className: "aside" }, wiring.whereIs(fault));
    const text = element("div", {}, element("b", {}, what), where);
    return element("li", {}, text, mend && button("Mend", () => requests.simulate(...mend), `Mend ${what}`));
  }

  function show(faults) {
    const hadFocus = list.contains(document.activeElement);
    list.replaceChildren(...faults.slice(0, MOST_LISTED).map(item));
    remark.textContent = faults.length ? `and ${faults.length - MOST_LISTED} more` : "None is active.";
    remark.hidden = faults.length > 0 && faults.length <= MOST_LISTED;
    if (hadFocus) clear.focus();
  }

  return { node: panel("Faults", list, remark, row(clear)), show };
}
