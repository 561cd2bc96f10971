// The band over the last minute.

import { byId, element, get } from "./common.js";

/** From the noise floor to 36 dB above it. */
const COLOURS = [[8, 16, 40], [24, 90, 170], [40, 190, 170], [250, 225, 70], [255, 255, 255]];
const SPAN_DB = 36;

let [next, labelled] = [0, ""];

/** @param {number} aboveDb */
function colour(aboveDb) {
  const place = Math.sqrt(Math.min(Math.max(aboveDb / SPAN_DB, 0), 0.999)) * (COLOURS.length - 1);
  const [from, to] = COLOURS.slice(Math.floor(place));
  return [...from.map((part, index) => part + (to[index] - part) * (place % 1)), 255];
}

/**
 * @param {number[] | null} band
 * @param {number[]} channels
 */
function label(band, channels) {
  if (labelled === String(band)) return;
  labelled = String(band);
  const [low, high] = band ?? [0, 0];
  const marks = channels.filter((hz) => hz > low && hz < high).map((hz) => {
    const mark = element("span", "", String(Math.round(hz / 1e3) % 1000));
    mark.style.left = `${100 * (hz - low) / (high - low)}%`;
    return mark;
  });
  byId("channels").replaceChildren(...marks);
  const texts = [low, (low + high) / 2, high].map((hz) => low > 1e6 ? `${(hz / 1e6).toFixed(3)} MHz` : `${Math.round(hz / 1e3)} kHz`);
  byId("scale").replaceChildren(...(band ? texts : ["There is no IQ to show."]).map((text) => element("span", "", text)));
}

export async function updateWaterfall() {
  /** @type {{band_hz: number[] | null, channels_hz: number[], next: number, rows: number[][]}} */
  const answer = await get(`waterfall?from=${next}`);
  next = answer.next;
  label(answer.band_hz, answer.channels_hz);
  const canvas = /** @type {HTMLCanvasElement} */ (byId("waterfall"));
  const context = canvas.getContext("2d");
  context?.drawImage(canvas, 0, answer.rows.length);
  answer.rows.reverse().forEach((row, y) => {
    // A second-generation burst fills most of the band, so the floor is taken low.
    const floor = [...row].sort((a, b) => a - b)[Math.floor(row.length / 8)];
    context?.putImageData(new ImageData(new Uint8ClampedArray(row.flatMap((dbfs) => colour(dbfs - floor - 1))), row.length), 0, y);
  });
}
