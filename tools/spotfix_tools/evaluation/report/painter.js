"use strict";
// Draws a scene on a canvas. Places are [lat, lon] in degrees; boxes are [west, south, east, north].

const M_PER_DEG = 111200;
const INK = "#1f2933";

// A window on the ground, north up and true to scale at its middle.
class View {
  lat = 0; lon = 0; mPerPixel = 1; width = 1; height = 1;

  get perLat() { return M_PER_DEG / this.mPerPixel; }
  get perLon() { return this.perLat * Math.max(Math.cos(this.lat * Math.PI / 180), 0.01); }

  pixel([lat, lon]) {
    return [this.width / 2 + (lon - this.lon) * this.perLon, this.height / 2 - (lat - this.lat) * this.perLat];
  }

  place([x, y]) {
    return [this.lat - (y - this.height / 2) / this.perLat, this.lon + (x - this.width / 2) / this.perLon];
  }

  box(margin = 0) {
    const [north, west] = this.place([-margin, -margin]);
    const [south, east] = this.place([this.width + margin, this.height + margin]);
    return [west, south, east, north];
  }

  fit([west, south, east, north]) {
    [this.lat, this.lon, this.mPerPixel] = [(south + north) / 2, (west + east) / 2, 1];
    const spanX = (east - west) * this.perLon, spanY = (north - south) * this.perLat;
    const room = (pixels) => Math.max(pixels - 80, pixels / 2, 1);  // for marks and their labels
    this.mPerPixel = Math.max(spanX / room(this.width), spanY / room(this.height), 0.3);
  }

  // Zoom in by `factor`, and bring what was at pixel `from` to pixel `to`.
  move(from, to, factor) {
    const [lat, lon] = this.place(from);
    this.mPerPixel = Math.min(Math.max(this.mPerPixel / factor, 0.05), 150000);
    this.lat = Math.min(Math.max(lat + (to[1] - this.height / 2) / this.perLat, -90), 90);
    this.lon = lon - (to[0] - this.width / 2) / this.perLon;
  }
}

// The largest of 1, 2, 5, 10, 20... and their tenths that is no more than `most`.
function roundStep(most) {
  const decade = 10 ** Math.floor(Math.log10(most));
  return decade * ([5, 2].find((factor) => factor * decade <= most) ?? 1);
}

const wrapped = (lon) => ((lon + 180) % 360 + 360) % 360 - 180;
const overlap = (a, b) => a[0] <= b[2] && b[0] <= a[2] && a[1] <= b[3] && b[1] <= a[3];
const middleOf = ([west, south, east, north]) => [(south + north) / 2, (west + east) / 2];

function boxAround(places) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [lat, lon] of places.filter(Boolean)) {
    box.splice(0, 4, Math.min(box[0], lon), Math.min(box[1], lat), Math.max(box[2], lon), Math.max(box[3], lat));
  }
  return box;
}

// Undoes `_line` of viewer.py. A place is null where the line breaks.
function unpackLine(steps) {
  const places = [];
  for (let at = 0, lat = 0, lon = 0; at < steps.length; at += 2) {
    places.push(steps[at] === null ? null : [(lat += steps[at]) / 1e6, (lon += steps[at + 1]) / 1e6]);
  }
  return places;
}

class Painter {
  constructor(canvas, view, scene) {
    Object.assign(this, { context: canvas.getContext("2d"), view, scene });
    for (const { runs } of scene.maps.flat()) {
      for (let at = 5; at < runs.length; at += 5) {
        runs[at] += runs[at - 5];
        runs[at + 1] += runs[at - 4];
      }
    }
    for (const pen of scene.streets) {
      pen.lines = pen.lines.map(unpackLine).map((places) => ({ places, box: boxAround(places) }));
    }
  }

  // Calls `visit(box, kind, errorM)` for each run of spots that meets `box`.
  eachRun(box, visit) {
    for (const grids of this.scene.maps) {
      const grid = grids.findLast((coarse) => coarse.height_deg * this.view.perLat < 4) ?? grids[0];
      const { lat, lon, height_deg: height, width_deg: width, runs } = grid;
      for (let at = 0; at < runs.length; at += 5) {
        const south = lat + runs[at] * height, west = lon + runs[at + 1] * width;
        if (south > box[3]) break;
        if (south + height < box[1]) continue;
        const run = [west, south, west + runs[at + 2] * width, south + height];
        if (overlap(run, box)) visit(run, runs[at + 3], runs[at + 4]);
      }
    }
  }

  ground() {
    const { context, view, scene } = this;
    const byKind = scene.colours.map(() => []), halos = [];
    this.eachRun(view.box(2000 / view.mPerPixel), ([west, south, east, north], kind, errorM) => {
      const [left, top] = view.pixel([north, west]), [right, bottom] = view.pixel([south, east]);
      const square = [left, top, right - left, bottom - top];
      byKind[kind].push(square);
      if (errorM) halos.push([square, Math.max(errorM / view.mPerPixel, 5)]);
    });
    const fill = (kind) => {
      const leastPixels = kind < scene.firstDarkKind ? 2.5 : 6;  // a dark spot shows beside a track
      context.fillStyle = scene.colours[kind];
      for (const [x, y, width, height] of byKind[kind]) {
        const grow = Math.max(leastPixels - height, 0.6);  // an overlap leaves no seams
        context.fillRect(x - grow / 2, y - grow / 2, width + grow, height + grow);
      }
    };
    context.fillStyle = "#fff";
    context.fillRect(0, 0, view.width, view.height);
    fill(0);  // predicted spots may cover the whole ground
    context.fillStyle = scene.haloColour;
    for (const [[x, y, width, height], reach] of halos) {
      context.beginPath();
      context.roundRect(x - reach, y - reach, width + 2 * reach, height + 2 * reach, reach);
      context.fill();
    }
    const seen = view.box();
    for (const pen of scene.streets.filter((each) => view.mPerPixel <= each.coarsest_m)) {
      const lines = pen.lines.filter((line) => overlap(line.box, seen));
      this.lines(lines.map((line) => line.places), pen.colour, pen.width, pen.dashes);
    }
    for (let kind = 1; kind < byKind.length; kind++) fill(kind);
    context.fillStyle = scene.mastColour;
    for (const [x, y] of scene.masts.map((place) => view.pixel(place))) {
      context.beginPath();
      for (const [east, south] of [[0, -5], [4, 3], [-4, 3]]) context.lineTo(x + east, y + south);
      context.fill();
    }
  }

  // Parallels and meridians, each with its degrees.
  graticule() {
    const { view } = this;
    const [west, south, east, north] = view.box();
    const ticks = (low, high, perDegree, draw) => {
      const step = roundStep(Math.min(240, 100 + view.width / 4) / perDegree), digits = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
      for (let count = Math.ceil(low / step); count * step <= high; count++) draw(count * step, digits);
    };
    const label = (value, digits, sides) => Math.abs(value).toFixed(digits) + "°" + sides[+(value < 0)];
    ticks(Math.max(south, -90), Math.min(north, 90), view.perLat, (lat, digits) => {
      this.lines([[[lat, west], [lat, east]]], "#1f293318", 1);
      const y = view.pixel([lat, west])[1];
      if (y > 36) this.text(label(lat, digits, "NS"), [4, y - 9], "#52606d");
    });
    ticks(west, east, view.perLon, (lon, digits) => {
      this.lines([[[south, lon], [north, lon]]], "#1f293318", 1);
      const x = view.pixel([north, lon])[0];
      if (x < view.width - 60) this.text(label(wrapped(lon), digits, "EW"), [x + 4, 11], "#52606d");
    });
  }

  trip({ truth, ends }, { places, radii }, colour) {
    const { context, view } = this;
    const stride = Math.ceil(places.length / 40);
    context.beginPath();
    places.forEach((place, index) => {
      if (place && index % stride === 0) this.circle(view.pixel(place), radii[index] / view.mPerPixel);
    });
    this.paint(colour + "10", colour + "40", 1);
    this.lines([truth], INK, 2.2);
    this.lines([places], colour, 1.5);
    if (ends.length) this.ends(...ends);
  }

  ends(start, end, radius = 7) {
    this.mark(end, "End", this.scene.endColour, 13 + radius, radius);
    this.mark(start, "Start", this.scene.startColour, -13 - radius, radius);
  }

  // One fix, with its radius and a line to where GPS was.
  fix(place, truth, radiusM, colour) {
    this.context.beginPath();
    this.circle(this.view.pixel(place), radiusM / this.view.mPerPixel);
    this.paint(colour + "20", colour, 1.5);
    this.lines([[place, truth]], INK, 1.2, [3, 3]);
    this.mark(place, "", colour, 0, 4);
  }

  mark(place, label, colour, drop, radius = 7) {
    const [x, y] = this.view.pixel(place);
    this.context.beginPath();
    this.circle([x, y], radius);
    this.paint(colour, "#fff", 2);
    this.text(label, [x, y + drop], colour, "center", "bold 14px");
  }

  circle([x, y], radius) {
    this.context.moveTo(x + radius, y);
    this.context.arc(x, y, radius, 0, 2 * Math.PI);
  }

  paint(fillStyle, strokeStyle, lineWidth) {
    Object.assign(this.context, { fillStyle, strokeStyle, lineWidth });
    this.context.fill();
    this.context.stroke();
  }

  lines(lines, strokeStyle, lineWidth, dashes = []) {
    const { context } = this;
    Object.assign(context, { strokeStyle, lineWidth, lineJoin: "round", lineCap: dashes.length ? "butt" : "round" });
    context.setLineDash(dashes);
    context.beginPath();
    for (const places of lines) {
      places.forEach((place, index) => {
        if (!place) return;
        const [x, y] = this.view.pixel(place);
        if (!places[index - 1]) context.moveTo(x - 0.01, y);  // so that a lone point shows
        context.lineTo(x, y);
      });
    }
    context.stroke();
    context.setLineDash([]);
  }

  text(words, [x, y], fillStyle, textAlign = "left", size = "12px") {
    const font = size + " system-ui, sans-serif";
    Object.assign(this.context, { fillStyle, font, textAlign, textBaseline: "middle", strokeStyle: "#fff", lineWidth: 3 });
    this.context.strokeText(words, x, y);
    this.context.fillText(words, x, y);
  }
}
