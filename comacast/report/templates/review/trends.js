// The rows under the hours, and a minute's values in words.

const minutes = stay.minutes;
const spectra = minutes.spectrogram.map(decode);
const BINS = stay.frequencies_hz.length;
const SPECTROGRAM_COLUMNS = 2400;
const MOST_DISCHARGES_HZ = Math.ceil(minutes.discharge_hz.flat().reduce((most, rate) => Math.max(most, rate), 3));

const aeegHeight = uv => 0.42 * (uv <= 10 ? uv / 10 : 1 + Math.log10(uv / 10));
const level = height => (100 - 100 * clamp(height, 0, 1)).toFixed(1);

/** The unbroken runs of shown minutes that have a value, each as its indices. */
function listRuns(axis, values) {
  const runs = [];
  let previous = null;
  values.forEach((value, minute) => {
    if (value === null || !axis.shows(minutes.start_s[minute], minutes.stop_s[minute])) return;
    if (previous === null || Math.abs(minutes.start_s[minute] - minutes.stop_s[previous]) > 1) runs.push([]);
    runs[runs.length - 1].push((previous = minute));
  });
  return runs;
}

function steps(axis, run, height, backwards = false) {
  const points = run.flatMap(minute =>
    [minutes.start_s[minute], minutes.stop_s[minute]].map(time_s => `${axis.place(time_s).toFixed(3)} ${level(height(minute))}`)
  );
  return (backwards ? points.reverse() : points).join("L");
}

function band(axis, values, kind, lower, upper) {
  const outlines = listRuns(axis, values).map(run => `M${steps(axis, run, upper)}L${steps(axis, run, lower, true)}Z`);
  return svg("path", { class: `area ${kind}`, d: outlines.join("") });
}

/** Shares in percent. With `least`, a zero leaves a line, and so differs from no value. */
const shares = (axis, percent, kind, least = 0) =>
  band(axis, percent, kind, () => 0, minute => Math.max(percent[minute] / 100, percent[minute] ? 0.1 * !least : 0, least));

function chart(levels, ...paths) {
  const guides = levels.filter(([height]) => height > 0 && height < 1).map(([height]) => `M0 ${level(height)}H100`);
  const frame = { viewBox: "0 0 100 100", preserveAspectRatio: "none" };
  return [svg("svg", frame, svg("path", { class: "guide", d: guides.join("") }), ...paths), ...labelLevels(levels)];
}

const labelLevels = levels =>
  levels.map(([height, text]) => html("span", { class: "level", style: `bottom:${clamp(100 * height, 8, 92)}%` }, text));

/** Minutes that share a column are averaged, so that none is dropped. */
function spectrogram(axis, levels) {
  const sums = new Float32Array(SPECTROGRAM_COLUMNS * BINS), counts = new Uint16Array(SPECTROGRAM_COLUMNS);
  const column = time_s => Math.floor((axis.place(time_s) * SPECTROGRAM_COLUMNS) / 100);
  minutes.start_s.forEach((start_s, minute) => {
    if (levels[minute * BINS] >= stay.colours.length || !axis.shows(start_s, minutes.stop_s[minute])) return;
    const first = column(start_s), stop = Math.max(column(minutes.stop_s[minute]), first + 1);
    for (let x = first; x < Math.min(stop, SPECTROGRAM_COLUMNS); x++) {
      counts[x]++;
      for (let bin = 0; bin < BINS; bin++) sums[x * BINS + bin] += levels[minute * BINS + bin];
    }
  });
  const image = new ImageData(SPECTROGRAM_COLUMNS, BINS);
  counts.forEach((count, x) => {
    for (let bin = 0; count && bin < BINS; bin++) {
      const pixel = 4 * ((BINS - 1 - bin) * SPECTROGRAM_COLUMNS + x);
      image.data.set(stay.colours[Math.round(sums[x * BINS + bin] / count)], pixel);
      image.data[pixel + 3] = 255;
    }
  });
  const canvas = html("canvas", { width: SPECTROGRAM_COLUMNS, height: BINS });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

function epochStrip(axis) {
  const runs = [];
  for (const epoch of stay.epochs.filter(({ start_s, stop_s }) => axis.shows(start_s, stop_s))) {
    const last = runs[runs.length - 1];
    if (last?.pattern === epoch.pattern && Math.abs(epoch.start_s - last.stop_s) <= 1) last.stop_s = epoch.stop_s;
    else runs.push({ ...epoch });
  }
  return runs.map(run => html("i", { class: `pattern ${run.pattern}`, style: axis.box(run.start_s, run.stop_s) }));
}

function row(name, unit, height_px, parts, kind = "") {
  const plot = html("div", { class: "plot", style: `height:${height_px}px` });
  for (const part of parts) plot.append(part);
  return html("div", { class: `row ${kind}` }, html("span", { class: "name" }, name, html("small", {}, ...unit)), plot);
}

function artefactLane(axis, verb, lane, kind) {
  const parts = lane.percent
    ? chart([], shares(axis, lane.percent, kind))
    : stay.epochs
        .filter(epoch => epoch.reason === lane.reason && axis.shows(epoch.start_s, epoch.stop_s))
        .map(epoch => html("i", { style: `${axis.box(epoch.start_s, epoch.stop_s)};background:currentColor` }));
  return row(`${verb}: ${lane.label}`, [], 13, parts, "lane");
}

function drawRows(axis) {
  const aeegLevels = [0, 10, 25, 100].map(uv => [aeegHeight(uv), `${uv}`]);
  const top_hz = stay.frequencies_hz[BINS - 1];
  const halves = top => [0, 0.5, 1].map(share => [share, `${share * top}`]);
  const rates = SIDES.map((side, index) => {
    const hz = minutes.discharge_hz[index], height = minute => 0.03 + (0.97 * hz[minute]) / MOST_DISCHARGES_HZ;
    return svg("path", { class: `line ${side}`, d: listRuns(axis, hz).map(run => `M${steps(axis, run, height)}`).join("") });
  });
  const rateKey = ["Hz: ", html("span", { class: "left" }, "— left"), " ", html("span", { class: "right" }, "┄ right")];
  const artefacts = [
    ...minutes.rejected.map(lane => artefactLane(axis, "Set aside", lane, "")),
    ...minutes.removed.map(lane => artefactLane(axis, "Removed", lane, "removed")),
  ];
  return [
    row("Pattern by epoch", [], 18, epochStrip(axis), "lane"),
    row("Seizure", [], 13, chart([], shares(axis, minutes.seizure, "")), "lane"),
    ...SIDES.map((side, index) => {
      const [low, high] = minutes.aeeg_uv[index];
      const margins = band(axis, low, side, m => aeegHeight(low[m]), m => aeegHeight(high[m]) + 0.012);
      return row(`aEEG, ${side}`, ["µV"], 64, chart(aeegLevels, margins));
    }),
    ...SIDES.map((side, index) =>
      row(`Spectrogram, ${side}`, ["Hz"], 58, [spectrogram(axis, spectra[index]), ...labelLevels(halves(top_hz))])
    ),
    row("Suppression ratio", ["%"], 44, chart(halves(100), shares(axis, minutes.suppressed, "removed", 0.025))),
    row("Discharge rate", rateKey, 44, chart(halves(MOST_DISCHARGES_HZ), ...rates)),
    ...(artefacts.length ? artefacts : [row("Artefact: none found", [], 13, [], "lane")]),
  ];
}

function describeMinute(minute) {
  const sides = spell => SIDES.map((side, index) => `${side} ${spell(index) ?? "none"}`).join(", ");
  const aeeg = side => {
    const [low, high] = minutes.aeeg_uv[side].map(margin => margin[minute]);
    return low === null ? null : `${low.toFixed(0)}-${high.toFixed(0)} µV`;
  };
  const peak = side => {
    const levels = spectra[side].subarray(minute * BINS, (minute + 1) * BINS), most = Math.max(...levels);
    const [low, high] = stay.decibels, decibels = low + ((high - low) * most) / (stay.colours.length - 1);
    const bound = decibels === high ? "≥" : decibels === low ? "≤" : "";
    return decibels > high ? null : `${stay.frequencies_hz[levels.indexOf(most)]} Hz (${bound}${decibels.toFixed(0)} dB)`;
  };
  const lanes = (title, all) => {
    const present = all.filter(lane => lane.percent?.[minute]).map(lane => `${lane.label} ${lane.percent[minute]}%`);
    return present.length ? [`${title}: ${present.join(", ")}`] : [];
  };
  const measured = [
    `aEEG: ${sides(aeeg)}`,
    `Spectral peak: ${sides(peak)}`,
    `Suppression ratio: ${minutes.suppressed[minute]}%`,
    `Discharges (Hz): ${sides(side => minutes.discharge_hz[side][minute]?.toFixed(1))}`,
    ...(minutes.seizure[minute] ? [`Seizure: ${minutes.seizure[minute]}% of this minute`] : []),
  ];
  return [
    ...(minutes.suppressed[minute] === null ? [] : measured),
    ...lanes("Set aside", minutes.rejected),
    ...lanes("Removed", minutes.removed),
  ];
}
