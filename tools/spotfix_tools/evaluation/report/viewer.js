// A map that zooms and pans by mouse, touch and keys, and says what is under the pointer.

const NEAR_PIXELS = 14;
const TAP_PIXELS = 6;
const KEY_PIXELS = 80;

// The namespace lets it live in an SVG file too.
function add(parent, name, className = "", textContent = "") {
  const child = document.createElementNS("http://www.w3.org/1999/xhtml", name);
  return parent.appendChild(Object.assign(child, { className, textContent }));
}

const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
const halfway = (a, b) => [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2];
const distance = (m) => m >= 1000 ? +(m / 1000).toFixed(1) + " km" : +m.toFixed(1) + " m";

class MapViewer {
  view = new View();
  pointers = new Map();
  home = null;  // the box last asked for
  atHome = true;
  trip = null;
  probe = null;  // the place that the readout is about

  constructor(parent, scene) {
    this.scene = scene;
    const root = add(parent, "div", "viewer");
    this.addButtons(add(root, "div", "buttons"));
    this.canvas = Object.assign(add(add(root, "div", "frame"), "canvas"), { tabIndex: 0 });
    this.canvas.setAttribute("aria-label", "Map, north up. Arrow keys pan, + and - zoom, and 0 resets.");
    const status = add(root, "div", "status");
    this.readout = add(status, "output");
    this.scale = add(status, "div", "scale");
    this.legend = add(root, "div", "legend");
    this.painter = new Painter(this.canvas, this.view, scene);
    this.listen();
    this.setLegend([]);
    this.go(scene.areas[0]);
    new ResizeObserver(() => this.draw()).observe(this.canvas);
  }

  addButtons(row) {
    const { areas, whole, trips } = this.scene;
    const button = (words, title, action) => {
      Object.assign(add(row, "button", "", words), { title, type: "button", onclick: action });
    };
    button("+", "Zoom in", () => this.zoom(2));
    button("−", "Zoom out", () => this.zoom(0.5));
    if (trips.length) button("Trip", "Show the whole trip", () => this.go(this.trip.box));
    if (areas.length > 1) {
      areas.forEach((box, index) => button(`Area ${index + 1}`, this.degrees(middleOf(box)), () => this.go(box)));
    }
    button("Whole map", "Show every spot", () => this.go(whole));
  }

  setLegend(first) {
    this.legend.replaceChildren();
    for (const [colour, meaning] of [...first, ...this.scene.legend]) {
      add(this.legend, "span", "", meaning).style.setProperty("--colour", colour);
    }
  }

  // Another method keeps the view, so that methods can be compared in one place.
  showTrip(tripIndex, methodIndex, colour) {
    const trip = this.scene.trips[tripIndex], method = trip.methods[methodIndex];
    method.places ??= unpackLine(method.line);
    if (!trip.box) {
      trip.truth = unpackLine(trip.truth);
      const known = trip.truth.map((place, index) => place ?? method.places[index]).filter(Boolean);
      trip.ends = known.length ? [known[0], known.at(-1)] : [];
      trip.box = known.length ? boxAround(known) : this.scene.areas[0];
    }
    const isAnother = trip !== this.trip;
    Object.assign(this, { trip, method, colour });
    this.setLegend([[INK, "GPS"], [colour, "estimate, with some of its radii"]]);
    if (isAnother) this.go(trip.box);
    this.draw();
  }

  go(box) {
    Object.assign(this, { home: box, atHome: true, probe: null });
    this.draw();
  }

  move(from, to, factor = 1) {
    this.atHome = false;
    this.view.move(from, to, factor);
    this.drawSoon();
  }

  zoom(factor, pixel = this.middle()) { this.move(pixel, pixel, factor); }
  middle() { return [this.view.width / 2, this.view.height / 2]; }

  listen() {
    const { canvas, pointers } = this;
    const pixelOf = (event) => {
      const { left, top } = canvas.getBoundingClientRect();
      return [event.clientX - left, event.clientY - top];
    };
    let travelled = 0;
    canvas.onpointerdown = (event) => {
      if (event.button) return;
      travelled = pointers.size ? Infinity : 0;
      pointers.set(event.pointerId, pixelOf(event));
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) => {
      const from = pointers.get(event.pointerId), to = pixelOf(event);
      if (!from) return this.inspect(to);
      const other = [...pointers.values()].find((pixel) => pixel !== from);
      travelled += apart(from, to);
      pointers.set(event.pointerId, to);
      if (!other) return this.move(from, to);
      this.move(halfway(from, other), halfway(to, other), (apart(to, other) + 1) / (apart(from, other) + 1));
    };
    canvas.onpointerup = (event) => {
      if (pointers.delete(event.pointerId) && travelled < TAP_PIXELS) this.tap(pixelOf(event));
    };
    canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
    canvas.ondblclick = (event) => this.zoom(event.shiftKey ? 0.5 : 2, pixelOf(event));
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      // A touchpad's pinch comes as small steps with Ctrl, and some wheels count in lines.
      const pixels = event.deltaY * (event.deltaMode ? 30 : event.ctrlKey ? 4 : 1);
      this.zoom(2 ** Math.min(Math.max(-pixels / 200, -1), 1), pixelOf(event));
    }, { passive: false });
    canvas.onkeydown = (event) => this.press(event);
  }

  press(event) {
    const [x, y] = this.middle();
    const pan = (east, south) => () => this.move([x + east * KEY_PIXELS, y + south * KEY_PIXELS], [x, y]);
    const action = {
      ArrowLeft: pan(-1, 0), ArrowRight: pan(1, 0), ArrowUp: pan(0, -1), ArrowDown: pan(0, 1),
      "+": () => this.zoom(2), "=": () => this.zoom(2), "-": () => this.zoom(0.5),
      "0": () => this.go(this.home),
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    this.probe = null;
    action();
  }

  tap(pixel) {
    const badge = this.badges().find(({ box }) => apart(this.view.pixel(middleOf(box)), pixel) < 2 * NEAR_PIXELS);
    if (badge) this.go(badge.box);
    else this.inspect(pixel);
  }

  inspect(pixel) {
    this.probe = this.view.place(pixel);
    this.drawSoon();
  }

  // Areas too small to make out get a mark, which leads to them.
  badges() {
    const { view, scene: { areas } } = this;
    const isSmall = ({ box }) => apart(view.pixel([box[1], box[0]]), view.pixel([box[3], box[2]])) < 60;
    const named = areas.map((box, index) => ({ box, name: areas.length > 1 ? `Area ${index + 1}` : "Map" }));
    return view.mPerPixel > 20 ? named.filter(isSmall) : [];
  }

  // Those long enough on the screen for their marks not to hide them.
  stretches() {
    const { view } = this;
    const isClear = ({ start, end }) => view.mPerPixel < 2 || apart(view.pixel(start), view.pixel(end)) > 30;
    return this.scene.stretches.filter(isClear);
  }

  degrees([lat, lon]) { return `${lat.toFixed(5)}, ${wrapped(lon).toFixed(5)}`; }

  drawSoon() { this.frame ||= requestAnimationFrame(() => this.draw()); }

  draw() {
    const { canvas, view, painter } = this;
    this.frame = 0;
    [view.width, view.height] = [canvas.clientWidth, canvas.clientHeight];
    if (this.atHome) view.fit(this.home);
    [canvas.width, canvas.height] = [view.width * devicePixelRatio, view.height * devicePixelRatio];
    painter.context.scale(devicePixelRatio, devicePixelRatio);
    painter.ground();
    painter.graticule();
    if (this.trip) painter.trip(this.trip, this.method, this.colour);
    for (const { start, end } of this.stretches()) painter.ends(start, end, 5);
    for (const { box, name } of this.badges()) painter.mark(middleOf(box), name, INK, -20);

    const barM = roundStep(110 * view.mPerPixel);
    this.scale.textContent = distance(barM);
    this.scale.style.width = barM / view.mPerPixel + "px";
    this.readout.textContent = this.probe
      ? [this.degrees(this.probe), this.describeFix() || this.describeSpot()].filter(Boolean).join(" · ")
      : this.degrees([view.lat, view.lon]) + " at the middle. Point or tap for any place.";
  }

  // Draws the fix nearest the probe too.
  describeFix() {
    if (!this.trip) return "";
    const { places, radii, errors } = this.method, pixel = this.view.pixel(this.probe);
    const gaps = places.map((place) => place ? apart(this.view.pixel(place), pixel) : Infinity);
    const index = gaps.indexOf(Math.min(...gaps));
    if (!(gaps[index] < NEAR_PIXELS)) return "";
    this.painter.fix(places[index], this.trip.truth[index], radii[index], this.colour);
    const seconds = Math.abs(this.trip.seconds[index]);
    const error = errors[index] === null ? "not scored" : "error " + distance(errors[index]);
    return `${Math.floor(seconds / 60)} min ${seconds % 60} s: ${error}, radius ${distance(radii[index])}`;
  }

  describeSpot() {
    const [lat, lon] = this.probe;
    const isNear = (place) => apart(this.view.pixel(place), this.view.pixel(this.probe)) < NEAR_PIXELS;
    let words = this.stretches().find(({ start, end }) => isNear(start) || isNear(end))?.words ?? "";
    for (const pixels of [0, TAP_PIXELS]) {
      const north = pixels / this.view.perLat, east = pixels / this.view.perLon;
      this.painter.eachRun([lon - east, lat - north, lon + east, lat + north], (_, kind, errorM) => {
        words ||= this.scene.meanings[kind] + (errorM ? `, placed within ${distance(errorM)}` : "");
      });
    }
    return words;
  }
}
