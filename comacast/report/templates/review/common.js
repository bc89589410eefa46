"use strict";

const byId = id => document.getElementById(id);
const stay = JSON.parse(byId("stay").textContent);
const HOUR_S = 3600;
const SIDES = ["left", "right"];

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children); // strings become text, never markup
  return element;
}
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS(byId("traces").namespaceURI, tag), attributes, children);

const decode = text => Uint8Array.from(atob(text), character => character.charCodeAt(0));
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const twoDigits = number => String(Math.floor(number)).padStart(2, "0");
const clock = time_s => `${Math.floor(time_s / HOUR_S)}:${twoDigits((time_s / 60) % 60)}`;
const spellMinutes = minutes => `${+minutes.toFixed(minutes < 10 ? 1 : 0)} min`;
const inWords = pattern => stay.labels[pattern].toLowerCase();

/** The item that `distance` puts nearest; the first of equals. */
const nearest = (items, distance) => items.reduce((best, item) => (distance(item) < distance(best) ? item : best));
/** How far a time lies outside a span; negative within it. */
const outside = (time_s, start_s, stop_s) => Math.max(start_s - time_s, time_s - stop_s + 1e-6);
