"use strict";

const table = document.getElementById("patients");
const search = document.getElementById("search");
const span = document.getElementById("span");
const buttons = [...document.querySelectorAll("#calls button")];
const plain = text => text.toLowerCase().replaceAll("-", " ");
const rows = [...table.tBodies[0].rows].map(row => {
  const patterns = [...row.querySelectorAll(".pattern")].map(run => run.classList[1]);
  const flags = [...row.querySelectorAll("mark")].map(mark => mark.textContent);
  // A word is matched from its start, so that "continuous" does not find "discontinuous".
  return { row, id: plain(row.cells[0].textContent), words: plain(["", ...new Set(patterns), ...flags].join(" ")) };
});
let call = "";

function filter() {
  const wanted = plain(search.value.trim());
  let shown = 0;
  for (const { row, id, words } of rows) {
    row.hidden = !((id.includes(wanted) || words.includes(` ${wanted}`)) && (!call || row.dataset.call === call));
    shown += !row.hidden;
  }
  for (const button of buttons) button.setAttribute("aria-pressed", button.value === call);
  document.getElementById("shown").textContent = shown < rows.length ? `${shown} of ${rows.length} shown` : "";
}

function rescale() {
  table.style.setProperty("--end", span.value);
  for (const ticks of table.querySelectorAll(".ticks")) ticks.hidden = ticks.dataset.end !== span.value;
}

search.oninput = filter;
for (const button of buttons) {
  button.onclick = () => {
    call = button.value;
    filter();
  };
}
if (span) span.onchange = rescale;
// The browser restores the controls when one comes back from a patient.
addEventListener("pageshow", () => {
  filter();
  if (span) rescale();
});

table.onclick = ({ target, clientX }) => {
  const strip = target.closest(".strip");
  if (!strip) return;
  const { left, width } = strip.getBoundingClientRect(), read = (element, name) => Number(element.style.getPropertyValue(name));
  const hour = Math.floor((read(table, "--end") * (clientX - left)) / width);
  const anchor = target === strip ? "" : `#hour-${Math.min(Math.max(hour, read(target, "--from")), read(target, "--to") - 1)}`;
  location.href = strip.closest("tr").querySelector("a").href + anchor;
};
