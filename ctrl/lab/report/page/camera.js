// Zooming and panning. Both pictures always show the same part of the network.
"use strict";

/** @typedef {{x: number, y: number}} Point */
/** @typedef {{x: number, y: number, width: number, height: number}} View */

/** Screen pixels to one of the picture's: below this, names are hard to read. */
const LEGIBLE_SCALE = 0.55;
const LARGEST_SCALE = 4;

class Camera {
  /** @param {SVGSVGElement[]} svgs the last of which is never hidden */
  constructor(svgs) {
    const { x, y, width, height } = svgs[0].viewBox.baseVal;
    this.svgs = svgs;
    /** @type {View} */
    this.whole = { x, y, width, height };
    this.view = this.whole;
    svgs.forEach((svg) => this.listen(svg));
  }

  /** @param {SVGSVGElement} svg */
  listen(svg) {
    svg.addEventListener("pointermove", (event) => {
      if (event.buttons !== 1) return;
      const { x, y } = this.view;
      const scale = this.scale(this.view);
      this.look({ ...this.view, x: x - event.movementX / scale, y: y - event.movementY / scale });
    });
    svg.addEventListener("wheel", (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      const pointer = new DOMPoint(event.clientX, event.clientY);
      const fixed = pointer.matrixTransform(svg.getScreenCTM()?.inverse());
      this.zoom(event.deltaY < 0 ? 1.15 : 1 / 1.15, fixed);
    }, { passive: false });
  }

  screen() {
    return this.svgs[this.svgs.length - 1].getBoundingClientRect();
  }

  /** @param {View} view */
  scale(view) {
    return Math.min(this.screen().width / view.width, this.screen().height / view.height);
  }

  /** @param {View} view */
  look(view) {
    this.view = view;
    for (const svg of this.svgs) {
      svg.setAttribute("viewBox", `${view.x} ${view.y} ${view.width} ${view.height}`);
    }
  }

  /**
   * @param {number} factor
   * @param {Point} [fixed] the point that stays put; by default the centre
   */
  zoom(factor, fixed) {
    const { x, y, width, height } = this.view;
    const scale = this.scale(this.view) * factor;
    const about = fixed ?? { x: x + width / 2, y: y + height / 2 };
    if (factor < 1 && scale <= this.scale(this.whole)) {
      this.look(this.whole);
    } else if (factor < 1 || scale <= LARGEST_SCALE) {
      this.look({
        x: about.x + (x - about.x) / factor,
        y: about.y + (y - about.y) / factor,
        width: width / factor,
        height: height / factor,
      });
    }
  }

  /**
   * Shows the points with their surroundings, at no more than life size.
   * @param {Point[]} points
   */
  frame(points) {
    if (points.length === 0) {
      this.look(this.whole);
      return;
    }
    const margin = 90;
    const [xs, ys] = [points.map((p) => p.x), points.map((p) => p.y)];
    const [left, right] = [Math.min(...xs), Math.max(...xs)];
    const [top, bottom] = [Math.min(...ys), Math.max(...ys)];
    const width = Math.max(right - left + 2 * margin, this.screen().width);
    const height = Math.max(bottom - top + margin, this.screen().height);
    this.look({ x: (left + right - width) / 2, y: (top + bottom - height) / 2, width, height });
  }

  wholeIsLegible() {
    return this.scale(this.whole) >= LEGIBLE_SCALE;
  }
}
