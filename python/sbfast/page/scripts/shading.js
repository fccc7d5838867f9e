// Solids as a shaded image, as in sbfast.figures.shading. Points are in pixels, y upward.

const SCENERY = 0;
const EDGE_ON = 1e-6; // a face or a wall that is seen at less than this has no pixels

const rgb = (hex) => [1, 3, 5].map((i) => parseInt(hex.slice(i, i + 2), 16));

const BEHIND = 1e9; // pixels: the depth of the background

const bytesOf = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer;
const unpacked = ({ corners, faces }) => ({
  corners: new Float32Array(bytesOf(corners)),
  faces: new Uint32Array(bytesOf(faces)),
});

/** For each pixel, the nearest of some pieces, with its depth and its brightness. */
class Layer {
  constructor(count) {
    this.piece = new Uint16Array(count);
    [this.depth, this.light] = [new Float32Array(count), new Float32Array(count)];
  }

  clear() {
    this.piece.fill(0);
    this.depth.fill(-Infinity);
  }

  set(pixel, piece, depth, light) {
    this.piece[pixel] = piece;
    this.depth[pixel] = depth;
    this.light[pixel] = light;
  }
}

class Shading {
  constructor(width, height, line, look) {
    Object.assign(this, { width, height, line, look });
    [this.seen, this.hidden] = [new Layer(width * height), new Layer(width * height)];
    this.scratch = new Layer(width * height); // for one mesh
    this.scratch.depth.fill(-BEHIND);
    this.pixels = new ImageData(width, height);
  }

  clear() {
    this.seen.clear();
    this.hidden.clear();
    [this.colours, this.ranks, this.hollows] = [[null], [-1], [0]];
  }

  /** Pieces must come in the order of their ranks. `scale` is in pixels per metre. */
  draw(piece, colour, spots, scale) {
    this.colours.push(rgb(colour));
    this.ranks.push(piece.rank);
    this.hollows.push(piece.hollow * scale);
    const [first, ...rest] = spots;
    const halves = rest.map((point) => subtract(point, first));
    if (piece.skin) {
      this.mesh((piece.arrays ??= unpacked(piece.skin)), first, halves);
    } else if (piece.form === "box") {
      halves.forEach((out, i) => this.side(first, out, halves[(i + 1) % 3], halves[(i + 2) % 3]));
    } else if (piece.form === "slab") {
      this.slab(spots.slice(0, -1), halves.at(-1), Math.max(piece.radius * scale, this.line));
    } else {
      const [points, radius] = rods(piece, first, rest[0], scale, this.look);
      points.slice(1).forEach((b, i) => this.rod(points[i], b, Math.max(radius, this.line)));
    }
  }

  /** Visit the pixels within `reach` of `middle`, with their offsets from it. */
  window([x, y], [wide, high], visit) {
    const [left, right] = [Math.max(Math.floor(x - wide), 0), Math.min(x + wide, this.width)];
    const top = Math.min(y + high, this.height);
    for (let row = Math.max(Math.floor(y - high), 0); row < top; row++) {
      const start = (this.height - 1 - row) * this.width;
      for (let i = left; i < right; i++) visit(start + i, i + 0.5 - x, row + 0.5 - y);
    }
  }

  mesh({ corners, faces }, origin, [u, v, w]) {
    const { width, height, look } = this;
    const { depth, light } = this.scratch;
    const [low, high] = [[Infinity, Infinity], [-Infinity, -Infinity]];
    const [x, y, z] = [0, 1, 2].map((axis) => {
      const own = new Float64Array(corners.length / 3);
      for (let i = 0, k = 0; i < own.length; i++, k += 3) {
        own[i] = origin[axis] + corners[k] * u[axis] + corners[k + 1] * v[axis] + corners[k + 2] * w[axis];
        if (own[i] < low[axis]) low[axis] = own[i];
        if (own[i] > high[axis]) high[axis] = own[i];
      }
      return own;
    });
    for (let i = 0; i < faces.length; i += 3) this.triangle(x, y, z, faces[i], faces[i + 1], faces[i + 2]);
    const [middle, half] = [scaled(add(low, high), 0.5), scaled(subtract(high, low), 0.5)];
    const reach = Math.max(Math.round(this.line), 1);
    const both = (pixel, step) => (depth[pixel - step] ?? -BEHIND) + (depth[pixel + step] ?? -BEHIND);
    this.window(middle, half, (pixel) => {
      if (depth[pixel] === -BEHIND) return;
      const bulge = 2 * depth[pixel] - Math.min(both(pixel, reach), both(pixel, reach * width));
      this.paint(pixel, depth[pixel], light[pixel], bulge > look.step * reach);
    });
    const row = (at) => clamp(Math.floor(height - at), 0, height) * width;
    depth.fill(-BEHIND, row(high[1] + 1), row(low[1] - 2));
  }

  /** Into the scratch layer, row by row. Its corners are `a`, `b` and `c` of the three arrays. */
  triangle(x, y, z, a, b, c) {
    if (y[a] > y[b]) return this.triangle(x, y, z, b, a, c);
    if (y[b] > y[c]) return this.triangle(x, y, z, a, c, b);
    const { width, height } = this;
    const first = Math.max(Math.ceil(y[a] - 0.5), 0);
    const last = Math.min(Math.ceil(y[c] - 0.5), height);
    const ux = x[b] - x[a], uy = y[b] - y[a], uz = z[b] - z[a];
    const vx = x[c] - x[a], vy = y[c] - y[a], vz = z[c] - z[a];
    const area = ux * vy - uy * vx;
    if (first >= last || Math.abs(area) < 1e-9) return;
    const nx = (uy * vz - uz * vy) / area, ny = (uz * vx - ux * vz) / area;
    const { depth, light } = this.scratch;
    const towards = this.look.light;
    const lit = (nx * towards[0] + ny * towards[1] + towards[2]) / Math.sqrt(nx * nx + ny * ny + 1);
    for (let row = first; row < last; row++) {
      const up = row + 0.5 - y[a];
      const long = x[a] + (vx * up) / vy;
      const short = up < uy ? x[a] + (ux * up) / uy : x[b] + ((vx - ux) * (up - uy)) / (vy - uy);
      const start = (height - 1 - row) * width;
      const end = Math.min(Math.ceil(Math.max(long, short) - 0.5), width);
      for (let i = Math.max(Math.ceil(Math.min(long, short) - 0.5), 0); i < end; i++) {
        const own = z[a] - nx * (i + 0.5 - x[a]) - ny * up;
        if (own <= depth[start + i]) continue;
        depth[start + i] = own;
        light[start + i] = lit;
      }
    }
  }

  rod(a, b, radius) {
    const [middle, half] = [scaled(add(a, b), 0.5), scaled(subtract(b, a), 0.5)];
    const length = norm(half);
    const [wx, wy, wz] = length > 1e-6 ? scaled(half, 1 / length) : IDENTITY[0];
    const flat = Math.max(Math.hypot(wx, wy), 1e-6);
    const [cos, sin] = flat > 1e-6 ? [wx / flat, wy / flat] : [1, 0];
    const [lx, ly, lz] = scaled(this.look.light, 1 / radius);
    const inner = radius > 3 * this.line ? (radius - this.line) ** 2 : Infinity;
    this.window(middle, half.map((x) => Math.abs(x) + radius), (pixel, x, y) => {
      const across = y * cos - x * sin;
      const chord = radius * radius - across * across;
      if (chord <= 0) return;
      const along = x * cos + y * sin;
      const t = clamp((along + Math.sqrt(chord) * wz) / flat, -length, length);
      const square = chord - (along - t * flat) ** 2;
      if (square <= 0) return;
      const rise = Math.sqrt(square);
      const rim = across * across + Math.max(Math.abs(along) - length * flat, 0) ** 2 > inner;
      const lit = (x - t * wx) * lx + (y - t * wy) * ly + rise * lz;
      this.paint(pixel, middle[2] + t * wz + rise, lit, rim);
    });
  }

  /** Of the two faces at `centre` ± `out`, which reach ± `u` and ± `v`, the one in view. */
  side(centre, out, u, v) {
    const normal = cross(u, v);
    const area = normal[2];
    if (Math.abs(area) < EDGE_ON) return;
    const middle = add(centre, scaled(out, Math.sign(dot(out, normal) * area)));
    const lit = (dot(normal, this.look.light) * Math.sign(area)) / norm(normal);
    const [wide, high] = [v, u].map(([x, y]) => Math.abs(area) / Math.hypot(x, y));
    const reach = u.map((x, i) => Math.abs(x) + Math.abs(v[i]));
    this.window(middle, reach, (pixel, x, y) => {
      const s = (x * v[1] - y * v[0]) / area;
      const t = (y * u[0] - x * u[1]) / area;
      const inside = Math.min((1 - Math.abs(s)) * wide, (1 - Math.abs(t)) * high);
      if (inside >= 0) this.paint(pixel, middle[2] + s * u[2] + t * v[2], lit, inside < this.line);
    });
  }

  /** `toFace` leads from the path to either face. */
  slab(path, toFace, radius) {
    const half = toFace[2] >= 0 ? toFace : scaled(toFace, -1);
    for (const point of path) this.roundWall(point, half, radius);
    path.slice(1).forEach((end, i) => {
      const along = scaled(subtract(end, path[i]), 0.5);
      this.side(add(path[i], along), scaled(unit(cross(along, half)), radius), along, half);
    });
    this.flatFace(path.map((point) => add(point, half)), unit(half), radius);
  }

  roundWall(centre, half, radius) {
    const [length, [wx, wy, wz]] = [norm(half), unit(half)];
    const flat = Math.hypot(wx, wy);
    if (flat < EDGE_ON) return;
    const [cos, sin] = [wx / flat, wy / flat];
    const [lx, ly, lz] = scaled(this.look.light, 1 / radius);
    this.window(centre, half.map((x) => Math.abs(x) + radius), (pixel, x, y) => {
      const across = y * cos - x * sin;
      const chord = Math.sqrt(Math.max(radius * radius - across * across, 0));
      const t = (x * cos + y * sin + chord * wz) / flat;
      const inside = Math.min(radius - Math.abs(across), (length - Math.abs(t)) * flat);
      if (inside < 0) return;
      const lit = (x - t * wx) * lx + (y - t * wy) * ly + chord * flat * lz;
      this.paint(pixel, centre[2] + t * wz + chord * flat, lit, inside < this.line);
    });
  }

  /** One face for the whole path, so that no outline crosses it where two legs meet. */
  flatFace(path, normal, radius) {
    const [nx, ny, nz] = normal;
    if (nz < EDGE_ON) return;
    const [low, high] = [Math.min, Math.max].map((f) => transposed(path).map((x) => f(...x)));
    const middle = scaled(add(low, high), 0.5);
    const reach = subtract(high, middle).map((x) => x + radius);
    const legs = path.map((start, i) => {
      const along = subtract(path[i + 1] ?? start, start);
      return { start: subtract(start, middle), along, square: dot(along, along) || 1 };
    });
    const [height, lit] = [dot(legs[0].start, normal), dot(normal, this.look.light)];
    this.window(middle, reach, (pixel, x, y) => {
      const z = (height - x * nx - y * ny) / nz;
      let least = Infinity;
      for (const { start, along, square } of legs) {
        const dx = x - start[0];
        const dy = y - start[1];
        const dz = z - start[2];
        const t = clamp((dx * along[0] + dy * along[1] + dz * along[2]) / square, 0, 1);
        const off = (dx - t * along[0]) ** 2 + (dy - t * along[1]) ** 2 + (dz - t * along[2]) ** 2;
        least = Math.min(least, off);
      }
      const inside = radius - Math.sqrt(least);
      if (inside >= 0) this.paint(pixel, middle[2] + z, lit, inside < this.line);
    });
  }

  paint(pixel, depth, lit, rim) {
    const { look, ranks, seen, hidden } = this;
    const own = ranks.length - 1;
    const light = rim ? look.rim : look.ambient + look.diffuse * Math.max(lit, 0);
    if (depth > seen.depth[pixel]) {
      seen.set(pixel, own, depth, light);
      hidden.set(pixel, 0, -Infinity, 1);
    } else if (ranks[seen.piece[pixel]] < ranks[own]) {
      const lifted = depth + ranks[own] * look.lift;
      if (lifted > hidden.depth[pixel]) hidden.set(pixel, own, lifted, light);
    }
  }

  /** How much shows of what is hidden in a pixel. */
  showing(pixel) {
    const { look, seen, hidden } = this;
    const lift = look.lift * this.ranks[hidden.piece[pixel]];
    const sunk = Math.max(seen.depth[pixel] - (hidden.depth[pixel] - lift), 0);
    const hollow = this.hollows[seen.piece[pixel]];
    const inside = clamp((2 * hollow - sunk) / Math.max(hollow, 1), 0, 1);
    return look.ghost + (look.inside - look.ghost) * inside;
  }

  image() {
    const { width, height, look, seen, hidden, colours } = this;
    const data = this.pixels.data.fill(0);
    const fade = (share) => Math.min(share / look.fade, (1 - share) / look.fade, 1);
    for (let pixel = 0; pixel < width * height; pixel++) {
      const piece = seen.piece[pixel];
      if (!piece) continue;
      const ghost = colours[hidden.piece[pixel]];
      const share = ghost ? this.showing(pixel) : 0;
      for (let i = 0; i < 3; i++) {
        const shaded = colours[piece][i] * seen.light[pixel];
        const behind = ghost ? ghost[i] * hidden.light[pixel] : shaded;
        data[4 * pixel + i] = shaded + share * (behind - shaded);
      }
      const fades = this.ranks[piece] === SCENERY;
      const alpha = fades ? fade((pixel % width) / width) * fade(pixel / width / height) : 1;
      data[4 * pixel + 3] = 255 * alpha;
    }
    return this.pixels;
  }
}

/** The points of a rod or of a coil's wire, and its radius. */
function rods({ radius, stretch, turns }, first, second, scale, look) {
  const line = subtract(second, first);
  const [span, outer] = [norm(line) || 1, radius * scale];
  const [start, end] = stretch.map((x) => (x === null ? 1 : Math.min((x * scale) / span, 0.95)));
  const at = (share) => add(first, scaled(line, start + share * (end - start)));
  if (!turns) return [[at(0), at(1)], outer];
  const [lead, wire] = [Math.min((look.lead * outer) / span / (end - start), 0.2), look.wire * outer];
  const side = cross(line, [1e-3, 0, 1]);
  const [u, v] = [side, cross(line, side)].map((x) => scaled(x, (outer - wire) / (norm(x) || 1)));
  const helix = Array.from({ length: turns * look.sides + 1 }, (_, i) => {
    const [share, turn] = [i / turns / look.sides, (2 * Math.PI * i) / look.sides];
    const out = add(scaled(u, Math.cos(turn)), scaled(v, Math.sin(turn)));
    return add(at(lead + (1 - 2 * lead) * share), out);
  });
  return [[at(0), ...helix, at(1)], wire];
}
