// Small helpers for building the page. Text goes in as text nodes, and never as markup.
"use strict";

/**
 * @param {string} selector
 * @param {ParentNode} within
 * @returns {HTMLElement}
 */
function part(selector, within = document) {
  return /** @type {HTMLElement} */ (within.querySelector(selector));
}

/**
 * @param {string} tag
 * @param {string} classes
 * @param {(Node | string)[]} children
 */
function make(tag, classes, ...children) {
  const element = document.createElement(tag);
  element.className = classes;
  element.append(...children);
  return element;
}

/**
 * @param {string} tag
 * @param {Record<string, string>} attributes
 * @param {Node[]} children
 */
function makeShape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/**
 * A bar whose full length stands for `most`.
 * @param {number} value
 * @param {number} most
 */
function makeMeter(value, most) {
  const meter = make("span", "meter");
  meter.style.width = value > 0 ? `max(2px, ${(100 * value) / most}%)` : "0";
  return meter;
}

/** @param {number} microseconds */
function formatTime(microseconds) {
  const maximumFractionDigits = microseconds < 1000 ? 2 : 1;
  return `${(microseconds / 1000).toLocaleString("en", { maximumFractionDigits })} ms`;
}

/**
 * @param {number} count
 * @param {string} noun
 */
function formatCount(count, noun, plural = `${noun}s`) {
  return `${count.toLocaleString("en")} ${count === 1 ? noun : plural}`;
}

/** @param {string[]} names */
function formatList(names) {
  const shown = 6;
  const rest = names.length > shown ? ` and ${names.length - shown} more` : "";
  return names.slice(0, shown).join(", ") + rest;
}
