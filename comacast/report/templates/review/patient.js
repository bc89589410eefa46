// What is chosen, and how the mouse and the keys change it.

const whole_s = [stay.hours[0].hour * HOUR_S, (stay.hours[stay.hours.length - 1].hour + 1) * HOUR_S];
const spanOf = ({ hour }) => [hour * HOUR_S, (hour + 1) * HOUR_S];
const findHour = number => stay.hours.find(({ hour }) => hour === number);
const linkedHour = () => findHour(Number(/^#hour-(\d+)$/.exec(location.hash)?.[1]));
const everyMinute = [...minutes.start_s.keys()];
const nearestMinute = time_s => nearest(everyMinute, m => outside(time_s, minutes.start_s[m], minutes.stop_s[m]));
const nearestEpoch = time_s => nearest(stay.epochs, epoch => outside(time_s, epoch.start_s, epoch.stop_s));

const readable = stay.hours.filter(({ pattern }) => pattern !== "uninterpretable");
let chosen = linkedHour() ?? findHour(stay.call_hour) ?? readable.pop() ?? stay.hours[0];
let excerpt = chosen.excerpts[0], axis, cursorMinute = null;

function describeHour(hour) {
  const parts = hour.minutes.map(([pattern, length]) => `${inWords(pattern)} ${spellMinutes(length)}`);
  return [
    `In this hour: ${parts.join(", ")}.`,
    ...(hour.counts ? [] : ["Too little of it is interpretable to count towards the call."]),
    ...(hour.reader ? [`Your reader: ${inWords(hour.reader)}.`] : []),
  ];
}

function drawStay() {
  const length_s = Math.min(byId("zoom").value * HOUR_S || Infinity, whole_s[1] - whole_s[0]);
  const from_s = clamp((chosen.hour - Math.floor(length_s / HOUR_S / 2)) * HOUR_S, whole_s[0], whole_s[1] - length_s);
  axis = makeAxis(from_s, from_s + length_s, byId("close-gaps").checked);
  const width_px = byId("axis").clientWidth;
  const ticks = axis.ticks(width_px).map(([time_s, text]) => [axis.place(time_s), text]);
  const labelled = ticks.filter(([place, text]) => ((100 - place) * width_px) / 100 > 8 * text.length);
  byId("axis-name").textContent = axis.gaps.length ? "Hours, gaps closed" : "Hours since ROSC";
  byId("axis").replaceChildren(...labelled.map(([place, text]) => html("span", { style: `left:${place}%` }, text)));
  byId("hours").replaceChildren(...stay.hours.filter(hour => axis.shows(...spanOf(hour))).map(drawHour));
  const marks = [
    ...ticks.map(([place]) => html("i", { class: "tick", style: `left:${place}%` })),
    ...axis.gaps.map(gap => html("i", { class: "gap", style: axis.box(...gap) })),
    html("i", { id: "chosen" }),
    html("i", { id: "cursor", hidden: "" }),
  ];
  byId("rows").replaceChildren(...drawRows(axis), html("div", { class: "layer" }, ...marks));
  markChosen();
}

/** With the gaps closed, an hour is as wide as its recordings. */
function boxOf(hour) {
  const own = axis.closed ? stay.epochs.filter(epoch => epoch.hour === hour.hour) : [];
  return own.length ? axis.box(own[0].start_s, Math.max(...own.map(epoch => epoch.stop_s))) : axis.box(...spanOf(hour));
}

function drawHour(hour) {
  const brief = !hour.counts && hour.pattern !== "uninterpretable";
  return html("button", {
    class: `pattern ${hour.pattern}${brief ? " brief" : ""}`,
    style: boxOf(hour),
    "data-hour": hour.hour,
    "aria-label": `Hour ${hour.hour}: ${inWords(hour.pattern)}`,
  });
}

function markChosen() {
  for (const button of byId("hours").children) {
    const current = Number(button.dataset.hour) === chosen.hour;
    button.setAttribute("aria-current", current);
    button.tabIndex = current ? 0 : -1;
  }
  byId("chosen").style.cssText = boxOf(chosen);
}

function showExcerpt() {
  const own = excerpt.pattern === chosen.pattern;
  byId("eeg-title").replaceChildren(
    html("i", { class: `pattern swatch ${excerpt.pattern}` }),
    `Hour ${chosen.hour}${own ? "" : ", in part"}: ${inWords(excerpt.pattern)}`
  );
  const choices = chosen.excerpts.map(({ pattern }) =>
    html("button", { value: pattern, "aria-pressed": pattern === excerpt.pattern }, inWords(pattern))
  );
  byId("excerpts").replaceChildren(...(choices.length > 1 ? choices : []));
  byId("eeg-reading").textContent = [
    ...(excerpt.reason ? [`Why: ${excerpt.reason}.`] : []),
    ...describeHour(chosen),
    ...(excerpt.removed.length ? [`Removed before reading, but shown here: ${excerpt.removed.join(", ")}.`] : []),
    ...(excerpt.rejected.length ? [`Set aside in this epoch: ${excerpt.rejected.join(", ")}.`] : []),
  ].join(" ");
  byId("eeg-source").textContent = `Typical of this reading: ${excerpt.record}, from second ${excerpt.offset_s}.`;
  byId("previous").disabled = chosen === stay.hours[0];
  byId("next").disabled = chosen === stay.hours[stay.hours.length - 1];
  drawEeg(excerpt, Number(byId("gain").value));
}

function choose(hour, pattern) {
  const focused = byId("hours").contains(document.activeElement);
  chosen = hour;
  excerpt = hour.excerpts.find(other => other.pattern === pattern) ?? hour.excerpts[0];
  if (axis.shows(...spanOf(hour))) markChosen();
  else drawStay();
  if (focused) byId("hours").querySelector("[aria-current=true]").focus({ preventScroll: true });
  showExcerpt();
}

function stepHour(by) {
  hideTip();
  choose(stay.hours[clamp(stay.hours.indexOf(chosen) + by, 0, stay.hours.length - 1)]);
}

function stepGain(by) {
  byId("gain").selectedIndex = clamp(byId("gain").selectedIndex + by, 0, byId("gain").length - 1);
  showExcerpt();
}

function stepMinute(by) {
  if (!everyMinute.length) return;
  const first = everyMinute.find(minute => minutes.stop_s[minute] > chosen.hour * HOUR_S) ?? everyMinute.length - 1;
  cursorMinute = cursorMinute === null ? first : clamp(cursorMinute + by, 0, everyMinute.length - 1);
  const time_s = (minutes.start_s[cursorMinute] + minutes.stop_s[cursorMinute]) / 2, epoch = nearestEpoch(time_s);
  choose(findHour(epoch.hour), epoch.pattern);
  const { left, width, bottom } = byId("hours").getBoundingClientRect();
  showTime(time_s, left + (width * axis.place(time_s)) / 100, bottom);
}

function showTip(lines, x, y) {
  const tip = byId("tip");
  tip.textContent = lines.join("\n");
  tip.hidden = false;
  tip.style.left = "0";
  const fits = x + tip.offsetWidth + 32 < innerWidth;
  tip.style.left = `${fits ? x + 14 : Math.max(x - 14 - tip.offsetWidth, 0)}px`;
  tip.style.top = `${clamp(y + 14, 0, innerHeight - tip.offsetHeight - 4)}px`;
}

function hideTip() {
  byId("tip").hidden = byId("cursor").hidden = true;
  cursorMinute = null;
}

function showTime(time_s, x, y) {
  const epoch = nearestEpoch(time_s), minute = everyMinute.length ? nearestMinute(time_s) : null;
  const recorded = outside(time_s, epoch.start_s, epoch.stop_s) <= 0;
  const measured = minute !== null && outside(time_s, minutes.start_s[minute], minutes.stop_s[minute]) <= 0;
  const lines = [`${clock(time_s)} after ROSC: ${recorded ? inWords(epoch.pattern) : "not recorded"}`];
  if (recorded && epoch.reason) lines.push(`Why: ${epoch.reason}`);
  showTip(measured ? [...lines, ...describeMinute(minute)] : lines, x, y);
  byId("cursor").hidden = false;
  byId("cursor").style.left = `${axis.place(time_s)}%`;
}

/** The time under the pointer, or null left of the plots. A recording within a few pixels draws it in. */
function timeAt({ clientX }) {
  const { left, width } = byId("hours").getBoundingClientRect(), place = (100 * (clientX - left)) / width;
  if (place < 0) return null;
  const time_s = axis.time(place), epoch = nearestEpoch(time_s);
  const within_s = clamp(time_s, epoch.start_s, epoch.stop_s - 0.01);
  return (Math.abs(axis.place(within_s) - place) * width) / 100 < 4 ? within_s : time_s;
}

function reveal(hour, pattern) {
  hideTip();
  choose(hour, pattern);
  byId("eeg").scrollIntoView({ block: "nearest" });
}

const hourAt = ({ target }) => findHour(Number(target.dataset.hour));
byId("hours").onclick = event => hourAt(event) && reveal(hourAt(event));
byId("hours").onpointermove = event => {
  const hour = hourAt(event);
  if (hour) showTip([`Hour ${hour.hour}: ${inWords(hour.pattern)}`, ...describeHour(hour)], event.clientX, event.clientY);
  else hideTip();
};
byId("rows").onclick = event => {
  if (timeAt(event) === null) return;
  const time_s = timeAt(event), epoch = nearestEpoch(time_s), hour = findHour(Math.floor(time_s / HOUR_S));
  if (hour && hour.hour !== epoch.hour) reveal(hour);
  else reveal(findHour(epoch.hour), epoch.pattern);
};
byId("rows").onpointermove = event => (timeAt(event) === null ? hideTip() : showTime(timeAt(event), event.clientX, event.clientY));
byId("rows").onpointerleave = byId("hours").onpointerleave = hideTip;
byId("excerpts").onclick = ({ target }) => {
  if (!target.value) return;
  choose(chosen, target.value);
  byId("excerpts").querySelector("[aria-pressed=true]").focus({ preventScroll: true });
};
byId("previous").onclick = () => stepHour(-1);
byId("next").onclick = () => stepHour(1);
byId("gain").onchange = showExcerpt;
byId("zoom").onchange = byId("close-gaps").onchange = drawStay;
addEventListener("hashchange", () => linkedHour() && reveal(linkedHour()));
addEventListener("resize", drawStay);
addEventListener("beforeprint", () => document.querySelectorAll("#warnings details").forEach(list => (list.open = true)));
addEventListener("keydown", event => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.tagName === "SELECT") return;
  const step = event.shiftKey ? stepMinute : stepHour;
  const actions = {
    ArrowLeft: () => step(-1),
    ArrowRight: () => step(1),
    "+": () => stepGain(-1),
    "=": () => stepGain(-1),
    "-": () => stepGain(1),
    Escape: hideTip,
    ...(byId("hours").contains(event.target) && { Home: () => stepHour(-Infinity), End: () => stepHour(Infinity) }),
  };
  if (!actions[event.key]) return;
  event.preventDefault();
  actions[event.key]();
});

// To scale, a few minutes every few hours would be slivers.
byId("close-gaps").checked = total_s(stretches) < (whole_s[1] - whole_s[0]) / 2;
drawStay();
showExcerpt();
if (linkedHour()) reveal(chosen);
