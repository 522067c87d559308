// Numbers and times as a desk writes them. What is not known is a dash, never a zero.

const NONE = "–";
const YEAR_MS = 365 * 86_400_000;
const YEARS = { D: 1 / 365, W: 7 / 365, M: 1 / 12, Y: 1 };
const whole = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const short = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });

export const known = Number.isFinite;

// The sign goes by the digits that are shown, so that nothing reads as minus zero.
function written(value, digits, plus = "") {
  if (!known(value)) return NONE;
  const text = digits(Math.abs(value));
  return (/[1-9]/.test(text) ? (value < 0 ? "−" : plus) : "") + text;
}

const abridged = (size) => short.format(size).replace("K", "k").replace("M", "m").replace("B", "bn");

export const amount = (value) => written(value, whole.format);
export const change = (value) => written(value, whole.format, "+");
export const compact = (value) => written(value, abridged);
export const fixed = (value, places, plus) => written(value, (size) => size.toFixed(places), plus);
export const percent = (value, places = 2) => (known(value) ? `${fixed(100 * value, places)}%` : NONE);
export const precise = (value) =>
  written(value, (size) => (size && size < 1e-4 ? size.toExponential(2) : size.toPrecision(4)));
export const direction = (value) => (value >= 0.5 ? "up" : value <= -0.5 ? "down" : "quiet");
export const clock = (time) => new Date(time).toLocaleTimeString("en-GB");
export const yearsBetween = (from, to) => (Date.parse(to) - Date.parse(from)) / YEAR_MS;
export const term = (years) =>
  years > 0 && years < 0.99 ? `${+(12 * years).toFixed(1)}M` : `${+years.toFixed(1)}Y`;

export function duration(seconds) {
  if (!known(seconds)) return NONE;
  if (seconds < 1) return `${fixed(1000 * seconds, seconds < 0.1 ? 1 : 0)} ms`;
  if (seconds < 120) return `${Math.round(seconds)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}

export const tenorYears = (tenor) =>
  [...tenor.matchAll(/(\d+)([DWMY])/g)].reduce((sum, [, count, unit]) => sum + count * YEARS[unit], 0);
const months = (tenor) => Math.round(12 * tenorYears(tenor));

// A quote key in a few words. A key of another shape stays as it is.
export function instrument(key) {
  const [type, style, ...rest] = key.split("/");
  const [last, tenors] = [rest.at(-1), rest.filter((part) => /^(\d+[DWMY])+$/.test(part))];
  const points = (part) => +(100 * part).toFixed(3);
  switch (type) {
    case "IR_SWAP":
      return rest.at(-2) === "1D" ? `${last} OIS` : `${last} swap v ${rest.at(-2)}`;
    case "BASIS_SWAP":
      return `${last} basis ${rest[0]}/${rest[1]}`;
    case "MM":
      return `${last} deposit`;
    case "FRA":
      return `${months(tenors.at(-2))}x${months(tenors.at(-2)) + months(last)} FRA`;
    case "MM_FUTURE":
    case "OI_FUTURE":
      return `${rest[1]} future`;
    case "CAPFLOOR": {
      const { strike, floor } = capTerms(key);
      return `${tenors[0]} ${floor ? "floor" : "cap"} ${strike}`;
    }
    case "SWAPTION":
      return `${tenors.join("×")} swaption${last === "ATM" ? "" : ` ${fixed(1e4 * last, 0, "+")} bp`}`;
    case "CDS":
      return `${tenors.at(-1)} CDS ${rest[0]}`;
    case "INDEX_CDS_TRANCHE": {
      const [attach, detach] = style === "BASE_CORRELATION" ? [0, rest[2]] : rest.slice(2);
      return `${points(attach)}-${points(detach)}% ${rest[1]} ${rest[0]}`;
    }
    default:
      return key;
  }
}

export function capTerms(key) {
  const parts = key.replace(/\/[CF]$/, "").split("/");
  const [tenor, , atTheMoney, relative, level] = parts.slice(-5);
  const distance = relative === "1" || atTheMoney === "1";
  let strike = `${+(100 * level).toFixed(3)}%`;
  if (distance) strike = atTheMoney === "1" || !+level ? "ATM" : fixed(1e4 * level, 0, "+");
  return { tenor, strike, order: +level - (distance ? 10 : 0), floor: key.endsWith("/F") };
}
