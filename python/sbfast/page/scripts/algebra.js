// Vectors are arrays, and matrices are arrays of rows.

const ZERO = [0, 0, 0];
const IDENTITY = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];

const add = (a, b) => a.map((x, i) => x + b[i]);
const subtract = (a, b) => a.map((x, i) => x - b[i]);
const scaled = (a, factor) => a.map((x) => x * factor);
const dot = (a, b) => a.reduce((sum, x, i) => sum + x * b[i], 0);
const norm = (a) => Math.sqrt(dot(a, a));
const unit = (a) => scaled(a, 1 / (norm(a) || 1));
const largest = (a) => a.reduce((most, x) => Math.max(most, Math.abs(x)), 0);
const clamp = (x, low, high) => Math.min(Math.max(x, low), high);
const cross = ([a, b, c], [x, y, z]) => [b * z - c * y, c * x - a * z, a * y - b * x];
const times = (matrix, vector) => matrix.map((row) => dot(row, vector));
const transposed = (matrix) => matrix[0].map((_, j) => matrix.map((row) => row[j]));

function product(left, right) {
  const columns = transposed(right);
  return left.map((row) => times(columns, row));
}

/** The rotation matrix of a rotation vector. */
function rotation(vector) {
  const angle = norm(vector);
  if (angle === 0) return IDENTITY;
  const axis = scaled(vector, 1 / angle);
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return IDENTITY.map((row, i) =>
    add(add(scaled(row, cos), scaled(cross(row, axis), sin)), scaled(axis, (1 - cos) * axis[i])),
  );
}

/** The rotation vector after a further turn by `step` in the turned frame. */
function turnedLocally(vector, step) {
  const [[v, a], [w, b]] = [vector, step].map((turn) => {
    const angle = norm(turn);
    return [Math.cos(angle / 2), scaled(turn, angle ? Math.sin(angle / 2) / angle : 0)];
  });
  const axis = add(add(scaled(b, v), scaled(a, w)), cross(a, b));
  const scalar = v * w - dot(a, b);
  const angle = 2 * Math.atan2(norm(axis), Math.abs(scalar)) * (scalar < 0 ? -1 : 1);
  return scaled(axis, angle / (norm(axis) || 1));
}

/** The weights with which `rows` add up most nearly to `target`. Idle rows get none. */
function leastSquares(rows, target) {
  const system = rows.map((row, i) => [
    ...rows.map((other, j) => dot(row, other) + (i === j ? 1e-13 : 0)),
    dot(row, target),
  ]);
  // The normal matrix is positive definite, so elimination needs no pivoting.
  system.forEach((_, i) => {
    system[i] = scaled(system[i], 1 / system[i][i]);
    system.forEach((row, j) => {
      if (j !== i) system[j] = subtract(row, scaled(system[i], row[i]));
    });
  });
  return system.map((row) => row.at(-1));
}
