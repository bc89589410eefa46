// A page of raw EEG. Lengths are the millimetres of a paper page at 30 mm/s.

const MM_PER_S = 30, LABELS_MM = 20, ROW_MM = 8, CHAIN_GAP_MM = 3.5, ECG_PEAK_MM = 7;
const UPSAMPLING = 3, LOBES = 4;

/** Twelve bits a sample, around the middle of their range. */
function unpack({ samples, step_uv }) {
  const bytes = decode(samples), microvolts = [];
  for (let at = 0; at < bytes.length; at += 3) {
    const pair = [(bytes[at] << 4) | (bytes[at + 1] >> 4), ((bytes[at + 1] & 15) << 8) | bytes[at + 2]];
    microvolts.push(...pair.map(stored => (stored - 2047) * step_uv));
  }
  return microvolts;
}

/** Lanczos interpolation: straight lines between the samples would clip the tips of spikes. */
function upsample(values) {
  const sinc = x => (x ? Math.sin(Math.PI * x) / (Math.PI * x) : 1);
  const kernels = Array.from({ length: UPSAMPLING }, (_, phase) =>
    Array.from({ length: 2 * LOBES }, (_, tap) => tap - LOBES + 1 - phase / UPSAMPLING).map(x => sinc(x) * sinc(x / LOBES))
  );
  return values.flatMap((_, at) =>
    kernels.map(kernel =>
      kernel.reduce((sum, weight, tap) => sum + weight * values[clamp(at + tap - LOBES + 1, 0, values.length - 1)], 0)
    )
  );
}

const across = seconds => LABELS_MM + seconds * MM_PER_S;
const caption = (x, y, text, anchor = "start") => svg("text", { x, y, "text-anchor": anchor }, text);

/** The page's y runs down, so a positive `mm_per_uv` puts negative up. */
function drawChannel(channel, y, mm_per_uv, kind, label = channel.name) {
  const delay_s = channel.delay_s ?? 0;
  const points = upsample(unpack(channel)).map(
    (uv, at) => `${across(delay_s + at / UPSAMPLING / stay.rate_hz).toFixed(2)} ${(y + uv * mm_per_uv).toFixed(2)}`
  );
  const marks = ["dead", "clipped"].flatMap(fault =>
    channel[fault].map(second =>
      svg("rect", { class: fault, x: across(delay_s + second), y: y - ROW_MM / 2, width: MM_PER_S, height: ROW_MM })
    )
  );
  const trace = points.length ? svg("path", { class: "trace", d: `M${points.join("L")}` }) : caption(across(0.1), y, "no signal");
  return svg("g", { class: kind, "data-channel": label }, ...marks, caption(LABELS_MM - 2, y, label, "end"), trace);
}

/** The largest of 1, 2, 5, 10, 20 and so on that is at most `limit`. */
function roundDown(limit) {
  const decade = 10 ** Math.floor(Math.log10(limit));
  return +([5, 2, 1].find(factor => factor * decade <= limit * 1.0001) * decade).toPrecision(1);
}

function drawScale(x, y, uv, mm_per_uv, kind, length_s = 0) {
  const height = uv * mm_per_uv;
  const bar = svg("path", { class: "trace scale", d: `M${x} ${y - height}V${y}h${length_s * MM_PER_S}` });
  const words = [caption(x - 1.5, y - height / 2, length_s ? `${uv} µV` : `ECG ${uv} µV`, "end")];
  if (length_s) words.push(caption(x + (length_s * MM_PER_S) / 2, y - 2.5, `${length_s} s`, "middle"));
  return svg("g", { class: kind }, bar, ...words);
}

function drawEeg(excerpt, uv_per_mm) {
  const parts = [], right = across(stay.page_s);
  let y = 3;
  for (const channel of excerpt.channels) {
    const [first] = channel.name.split("-"), digit = first.slice(-1);
    y += ROW_MM + (parts.length && /^(Fp.|Fz)$/.test(first) ? CHAIN_GAP_MM : 0);
    parts.push(drawChannel(channel, y, 1 / uv_per_mm, digit === "z" ? "midline" : SIDES[1 - (digit % 2)]));
  }
  y += ROW_MM + CHAIN_GAP_MM + 1;
  const bottom = y + ROW_MM, foot = bottom + 11;
  if (excerpt.ecg) {
    const mm_per_uv = ECG_PEAK_MM / (2047 * excerpt.ecg.step_uv || 1);
    parts.push(drawChannel(excerpt.ecg, y, -mm_per_uv, "ecg", "ECG"));
    if (excerpt.ecg.step_uv) parts.push(drawScale(right - 62, foot, roundDown(8 / mm_per_uv), mm_per_uv, "ecg"));
  } else {
    parts.push(caption(across(0.1), y, excerpt.channels.length ? "No ECG for these seconds" : "The file gives no samples"));
  }
  const lines = (kind, every_s) => {
    const places = Array.from({ length: stay.page_s / every_s }, (_, n) => `M${across(n * every_s)} 0V${bottom}`);
    return svg("path", { class: kind, d: places.join("") });
  };
  const faults = [["dead", "Grey: flat or missing."], ["clipped", "Orange: clipped."]]
    .filter(([fault]) => [...excerpt.channels, excerpt.ecg].some(channel => channel?.[fault].length))
    .map(([, words]) => words);
  const start = `${clock(excerpt.start_s)}:${twoDigits(excerpt.start_s % 60)}`;
  byId("traces").setAttribute("viewBox", `0 0 ${right + 1} ${foot + 1}`);
  byId("traces").replaceChildren(
    svg("rect", { class: "paper", x: LABELS_MM, y: 0, width: right - LABELS_MM, height: bottom }),
    lines("fifth", 0.2),
    lines("second", 1),
    ...parts,
    caption(LABELS_MM, bottom + 4, [`${start} after ROSC. ${uv_per_mm} µV/mm.`, ...faults].join(" ")),
    drawScale(right - MM_PER_S, foot, roundDown(10 * uv_per_mm), 1 / uv_per_mm, "scale-bar", 1)
  );
}
