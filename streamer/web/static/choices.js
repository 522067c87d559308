// What the reader has chosen. It lives in the address, so a reload or a bookmark brings the same view.

const ASKED = ["book", "find", "curve", "vols", "hazard", "correlation", "losses", "model"];
const LONGEST = 300; // more than any name has, and it keeps a request within the service's limit

export const choices = {};

export function readChoices() {
  const given = new URLSearchParams(location.hash.slice(1));
  for (const name of [...ASKED, "ladder"]) choices[name] = (given.get(name) ?? "").slice(0, LONGEST);
}

export function saveChoice(name, value) {
  choices[name] = value;
  const made = Object.entries(choices).filter(([, each]) => each);
  history.replaceState(null, "", `#${new URLSearchParams(made)}`);
}

// Until a curve is chosen, it is the one that the book discounts on.
export function question({ book }) {
  const asked = Object.fromEntries(ASKED.map((name) => [name, choices[name]]));
  return { ...asked, curve: choices.curve || (book?.discount_curves?.[0] ?? "") };
}
