// The one time axis. Places run from 0 to 100.

const LONGEST_OPEN_GAP_S = 120;

/** The stretches of recorded time, as [start_s, stop_s]. */
const stretches = [];
for (const { start_s, stop_s } of stay.epochs) {
  const last = stretches[stretches.length - 1];
  if (last && start_s - last[1] <= LONGEST_OPEN_GAP_S) last[1] = Math.max(last[1], stop_s);
  else stretches.push([start_s, stop_s]);
}
const total_s = spans => spans.reduce((sum, [start_s, stop_s]) => sum + stop_s - start_s, 0);

function interpolate(value, from, to) {
  let low = 0, high = from.length - 1;
  if (value <= from[low]) return to[low];
  if (value >= from[high]) return to[high];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (from[middle] <= value) low = middle;
    else high = middle;
  }
  return to[low] + ((to[high] - to[low]) * (value - from[low])) / (from[high] - from[low]);
}

/** To scale, or with every gap between recordings shrunk to a seam. */
function makeAxis(from_s, to_s, closeGaps) {
  const spans = stretches
    .filter(([start_s, stop_s]) => stop_s > from_s && start_s < to_s)
    .map(span => span.map(time_s => clamp(time_s, from_s, to_s)));
  const closed = closeGaps && spans.length > 0;
  let times_s = [from_s, to_s], places = [0, 100];
  if (closed) {
    const usual_s = total_s(spans) / spans.length, seam_s = usual_s * Math.min(0.08, spans.length / 150);
    let at_s = -seam_s;
    times_s = spans.flat();
    places = spans.flatMap(([start_s, stop_s]) => [(at_s += seam_s), (at_s += Math.max(stop_s - start_s, usual_s / 5))]);
    places = places.map(place_s => (100 * place_s) / at_s);
  }
  const place = time_s => interpolate(time_s, times_s, places);
  return {
    closed,
    place,
    time: at => interpolate(at, places, times_s),
    shows: (start_s, stop_s) => stop_s > from_s && start_s < to_s,
    box: (start_s, stop_s) => `left:${place(start_s)}%;width:${place(stop_s) - place(start_s)}%`,
    gaps: closed ? spans.slice(1).map(([start_s], before) => [spans[before][1], start_s]) : [],
    ticks: width_px => (closed ? tickSpans(spans, place, width_px) : tickEvenly(from_s, to_s, width_px)),
  };
}

function tickEvenly(from_s, to_s, width_px) {
  const steps_s = [10, 30, 60, 300, 600, 1800, ...[1, 2, 3, 6, 12, 24, 48, 96, 240].map(hours => hours * HOUR_S)];
  const step_s = steps_s.find(step => (width_px * step) / (to_s - from_s) >= (step < HOUR_S ? 90 : 45)) ?? to_s - from_s;
  const ticks = [];
  for (let time_s = Math.ceil(from_s / step_s) * step_s; time_s < to_s; time_s += step_s) {
    const seconds = step_s < 60 ? `:${twoDigits(time_s % 60)}` : "";
    ticks.push([time_s, step_s < HOUR_S ? clock(time_s) + seconds : `${time_s / HOUR_S}`]);
  }
  return ticks;
}

/** The hour in which each stretch begins, and each that begins within it, as far as there is room. */
function tickSpans(spans, place, width_px) {
  if (spans.length === 1) return tickEvenly(...spans[0], width_px);
  const ticks = [];
  let free = 0, named = null;
  for (const [start_s, stop_s] of spans) {
    for (let hour = Math.floor(start_s / HOUR_S); hour * HOUR_S < stop_s; hour++) {
      const time_s = Math.max(hour * HOUR_S, start_s);
      if (place(time_s) < free || hour === named) continue;
      ticks.push([time_s, `${hour}`]);
      [free, named] = [place(time_s) + (100 * 34) / width_px, hour];
    }
  }
  return ticks;
}
