// The API's types, and the words for what it gives.

/**
 * @typedef {{latitude: number, longitude: number}} Place
 * @typedef {Place & {resolution_m: number}} Position
 * @typedef {keyof typeof KINDS} Kind
 * @typedef {object} Beacon A record. Only the list of beacons has the totals.
 * @property {string} [hex_id]
 * @property {string} [beacon_id] Where there is no hex ID.
 * @property {Kind} kind
 * @property {string} signal
 * @property {string} heard_at
 * @property {string | null} [country]
 * @property {string | null} [beacon_type]
 * @property {Record<string, string | number>} [identity]
 * @property {Position | null} [position]
 * @property {string} [mmsi]
 * @property {string} [name]
 * @property {string} [text]
 * @property {string} [call]
 * @property {string | null} [nature]
 * @property {boolean} [ended]
 * @property {number} [sweep_low_hz]
 * @property {number} [sweep_high_hz]
 * @property {number} [sweep_rate_hz]
 * @property {number | null} power_dbfs
 * @property {number | null} frequency_hz
 * @property {number | null} cn0_dbhz
 * @property {number} [distance_m]
 * @property {number} [bearing_deg]
 * @property {number} [bursts]
 * @property {string} [active_since]
 * @typedef {{beacon: Beacon, positions: Position[]}} Track Newest first, and never empty.
 */

export const KINDS = {
  distress: "DISTRESS",
  self_test: "Self-test",
  test: "Test beacon",
  system: "System beacon",
  cancellation: "Cancellation",
  operational: "Alert or test?",
  routine: "Routine",
};

/** @param {Beacon} beacon */
export const idOf = (beacon) => beacon.hex_id ?? beacon.beacon_id ?? "";

/** @param {Beacon} beacon */
export const keyOf = (beacon) => `${idOf(beacon)}/${beacon.kind}`;

/**
 * A hex ID as it is, and `ais-974001234` as `AIS 974001234`.
 * @param {Beacon} beacon
 */
export const nameOf = (beacon) =>
  idOf(beacon).replaceAll("-", " ").replace(/^[a-z]{3}(?= )/, (word) => word.toUpperCase()).replace(/^[a-z]/, (first) => first.toUpperCase());

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/**
 * Text stays text: nothing on this page is parsed as HTML.
 * @param {string} tag
 * @param {string} className
 * @param {(Node | string)[]} children
 */
export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

/**
 * Leaves text that has not changed alone, so that it can be selected.
 * @param {Element} target
 * @param {string} text
 */
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/**
 * @param {string} path
 * @returns {Promise<any>}
 */
export async function get(path) {
  const response = await fetch(`api/${path}`, { signal: AbortSignal.timeout(8000) });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 120) return `${Math.max(0, Math.round(seconds))} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  return seconds < 172800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86400)} days`;
}

/** @param {number} metres */
export const distance = (metres) =>
  metres < 1000 ? `${Math.round(metres)} m` : `${Number((metres / 1000).toFixed(metres < 1e5 ? 1 : 0))} km`;

/** @param {Beacon} beacon */
export function whereIs({ signal, position, distance_m, bearing_deg }) {
  if (!position) return signal === "homer" ? "" : "No position";
  const north = `${Math.abs(position.latitude).toFixed(4)}° ${position.latitude < 0 ? "S" : "N"}`;
  const east = `${Math.abs(position.longitude).toFixed(4)}° ${position.longitude < 0 ? "W" : "E"}`;
  const bearing = String(Math.round(bearing_deg ?? 0) % 360).padStart(3, "0");
  const course = distance_m === undefined ? "" : ` · ${distance(distance_m)} at ${bearing}°`;
  const steps = position.resolution_m < 1 ? "" : ` (${distance(position.resolution_m)} steps)`;
  return `${north} ${east}${steps}${course}`;
}
