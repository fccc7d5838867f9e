// Draws the scene of sbfast.figures.scene in an SVG element, in CSS pixels with y downward.

const MARGIN = 18;
const FOOT = 22; // kept for the scale bar
const ROOMY = 480; // the width from which labels give their detail
const HAIRLINE = 0.8;
const SETTLE_MS = 150; // after this long at rest, the solids are shaded again, finely
const RING = 15;
const MOST_RINGED = 3;

const pathData = (points) =>
  "M" + points.map(([x, y]) => `${x.toFixed(2)} ${y.toFixed(2)}`).join("L");

function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

class Drawing {
  constructor(svg, scene) {
    this.svg = svg;
    this.scene = scene;
    const make = (parent, tag, attributes = {}, text = "") => {
      const element = setAttributes(document.createElementNS(svg.namespaceURI, tag), attributes);
      element.textContent = text;
      return parent.appendChild(element);
    };
    this.stack = make(svg, "g");
    this.strokes = scene.strokes.map((stroke) => ({
      ...stroke,
      element: make(this.stack, "path", { stroke: stroke.colour, fill: stroke.fill ?? "none" }),
    }));
    this.order = this.strokes;
    this.canvas = svg.parentNode.querySelector("canvas");
    this.rings = make(svg, "path", { class: "rings" });
    this.leaders = make(svg, "g");
    this.labels = scene.labels.map((label) => ({
      ...label,
      leader: make(this.leaders, "path", { stroke: label.colour, "stroke-width": 0.7 }),
      element: make(svg, "text", { fill: label.colour }),
    }));
    this.key = make(svg, "path", { class: "key" });
    this.scaleText = make(svg, "text", {}, scene.step_text);
    this.compass = scene.compass.map(([name, vector]) => ({
      name,
      vector,
      element: make(svg, "text", { class: "axis" }, name),
    }));
    this.look(scene.yaw, scene.pitch);
    this.measure();
  }

  /** Sizes are read only here, as reading one while drawing would lay out the whole page. */
  measure() {
    this.size = [this.svg.clientWidth, this.svg.clientHeight];
    this.shadings = {};
    for (const label of this.labels) {
      label.element.textContent = label.text + (this.size[0] >= ROOMY ? label.detail : "");
      label.width = label.element.getComputedTextLength();
    }
  }

  /** Choose the direction of view, and frame the mechanism afresh. */
  look(yaw, pitch) {
    this.yaw = yaw;
    this.pitch = clamp(pitch, -Math.PI / 2, Math.PI / 2);
    const [east, north, up] = this.scene.level;
    const right = add(scaled(east, Math.cos(yaw)), scaled(north, Math.sin(yaw)));
    const away = cross(up, right);
    const top = add(scaled(up, Math.cos(this.pitch)), scaled(away, Math.sin(this.pitch)));
    this.view = [right, scaled(top, -1), cross(right, top)];
    this.low = [Infinity, Infinity];
    this.high = [-Infinity, -Infinity];
  }

  /** The frame only grows as the mechanism moves, so that the ground does not swim about. */
  frame(seen) {
    for (const [spot, pens] of this.scene.room) {
      for (const i of [0, 1]) {
        this.low[i] = Math.min(this.low[i], seen[spot][i] - pens * this.scene.pen);
        this.high[i] = Math.max(this.high[i], seen[spot][i] + pens * this.scene.pen);
      }
    }
    const space = subtract(this.size, [0, FOOT]);
    const size = subtract(this.high, this.low);
    const scale = Math.min(...space.map((x, i) => Math.max(x - 2 * MARGIN, 1) / size[i]));
    const middle = scaled(add(this.low, this.high), 0.5);
    return [scale, (at) => space.map((x, i) => x / 2 + (at[i] - middle[i]) * scale)];
  }

  /** Shade the solids, with `density` pixels of the canvas to one of the page. */
  shade(points, scale, clashes, density) {
    const { pieces, look, clashing } = this.scene;
    const [width, height] = this.size.map((x) => Math.max(Math.round(x * density), 1));
    const shading = (this.shadings[density] ??= new Shading(width, height, HAIRLINE * density, look));
    const red = new Set(clashes.flatMap(({ pair }) => pair));
    shading.clear();
    for (const piece of pieces) {
      const own = piece.spots.map((spot) => scaled(points[spot], density));
      const colour = red.has(piece.name) ? clashing[piece.rank] : piece.colour;
      shading.draw(piece, colour, own, scale * density);
    }
    Object.assign(this.canvas, { width, height }).getContext("2d").putImageData(shading.image(), 0, 0);
    return shading;
  }

  drawSolids(points, scale, clashes, sheet) {
    const { seen, ranks, width, height } = this.shade(points, scale, clashes, 1);
    sheet.inked.forEach((_, cell) => {
      const [x, y] = [cell % sheet.columns, Math.floor(cell / sheet.columns)];
      const pixel = Math.min((y + 0.5) * CELL, height - 1) * width + (x + 0.5) * CELL;
      if (ranks[seen.piece[pixel]] > SCENERY) sheet.inked[cell] = 1;
    });
    clearTimeout(this.settling);
    this.settling = setTimeout(() => this.shade(points, scale, clashes, 2), SETTLE_MS);
  }

  draw(pose, clashes) {
    const world = this.scene.spots.map(([body, at, frame, offset]) =>
      add(pose.point(body, at), pose.direction(frame, offset)),
    );
    for (const cable of this.scene.cables) {
      cablePoints(cable, pose, this.scene.cable_look).forEach((at, i) => (world[cable.spots[i]] = at));
    }
    const seen = world.map((point) => times(this.view, point));
    const [scale, onScreen] = this.frame(seen);
    const spots = seen.map(onScreen);
    const pen = this.scene.pen * scale;
    const sheet = new LabelSheet(this.size);
    if (this.canvas) {
      const points = spots.map(([x, y], i) => [x, this.size[1] - y, seen[i][2] * scale]);
      this.drawSolids(points, scale, clashes, sheet);
    }
    const rings = clashes.slice(0, MOST_RINGED).map(({ at }) => onScreen(times(this.view, at)));
    const circle = ([x, y]) => `M${x - RING} ${y}a${RING} ${RING} 0 1 0 0 -0.01`;
    this.rings.setAttribute("d", rings.map(circle).join(""));
    for (const stroke of this.strokes) {
      const points = traced(stroke, this.scene.outlines[stroke.outline], spots, world, pen);
      const width = Math.max(stroke.width * pen, HAIRLINE);
      const d = pathData(points) + (stroke.fill ? "Z" : "");
      if (d !== stroke.drawn) setAttributes(stroke.element, { d, "stroke-width": width });
      stroke.drawn = d;
      if (stroke.layer > 0) sheet.occupy(points, width / 2);
    }
    this.sortByDepth(seen);
    sheet.taken.push(...this.drawKey(scale));
    for (const label of this.labels) {
      const [start, end] = label.ends.map((spot) => spots[spot]);
      const found = sheet.place(label, start, end, label.clearance * pen);
      label.choice = found?.choice;
      label.element.style.visibility = found ? "" : "hidden";
      label.leader.setAttribute("d", found?.leader ? pathData(found.leader) : "");
      if (found) setAttributes(label.element, { x: found.at[0], y: found.at[1] });
    }
  }

  sortByDepth(seen) {
    const depth = ({ anchor: [a, b] }) =>
      Math.round((1e4 * (seen[a][2] + seen[b][2])) / this.scene.pen);
    const order = [...this.strokes].sort((a, b) => a.layer - b.layer || depth(a) - depth(b));
    if (order.some((stroke, i) => stroke !== this.order[i])) {
      for (const stroke of order) this.stack.append(stroke.element);
    }
    this.order = order;
  }

  /** The scale bar, the axes and gravity. Returns the boxes that they take. */
  drawKey(scale) {
    const [length, foot, middle] = [this.scene.step * scale, this.size[1] - 12, [40, 40]];
    const ends = [MARGIN, MARGIN + length];
    const lines = [[[ends[0], foot - 4], [ends[0], foot], [ends[1], foot], [ends[1], foot - 4]]];
    const caption = [MARGIN + Math.max(length / 2, 22), foot - 12];
    setAttributes(this.scaleText, { x: caption[0], y: caption[1] });
    for (const { name, vector, element } of this.compass) {
      const way = times(this.view, vector).slice(0, 2);
      element.style.display = norm(way) > 0.2 ? "" : "none";
      if (element.style.display) continue;
      const root = name === "g" ? subtract(add(middle, [52, 0]), scaled(way, 16)) : middle;
      const tip = add(root, scaled(way, 21));
      const [x, y] = scaled(way, 1 / norm(way));
      const barb = (side) => add(tip, [-5 * x + side * y, -5 * y - side * x]);
      lines.push([root, tip], [barb(2.5), tip, barb(-2.5)]);
      setAttributes(element, { x: tip[0] + 8 * x, y: tip[1] + 8 * y });
    }
    this.key.setAttribute("d", lines.map(pathData).join(""));
    return [
      { at: add(middle, [16, 0]), half: [52, 36] },
      { at: caption, half: [length / 2 + 12, 14] },
    ];
  }
}

/** A stroke's vertices on the screen. sbfast.figures.glyphs says what an outline holds. */
function traced({ ends: [first, second], stretch }, outline, spots, world, pen) {
  const span = norm(subtract(world[second], world[first])) || 1;
  const [start, end] = stretch.map((x) => (x === null ? 1 : Math.min(x / span, 0.95)));
  const line = subtract(spots[second], spots[first]);
  const [x, y] = norm(line) > 1e-6 ? scaled(line, pen / norm(line)) : [pen, 0];
  const [left, top] = spots[first];
  return outline.map(([share, along, across]) => [
    left + (start + share * (end - start)) * line[0] + along * x + across * y,
    top + (start + share * (end - start)) * line[1] + along * y - across * x,
  ]);
}
