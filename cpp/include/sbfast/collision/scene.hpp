// Obstacles in many poses, and the distance from a point to one. kernels/collision.py has the
// same tables.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

namespace sbfast::collision {

struct Vector {
  double x, y, z;
};
inline Vector operator+(Vector a, Vector b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
inline Vector operator-(Vector a, Vector b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
inline Vector operator*(Vector a, double by) { return {a.x * by, a.y * by, a.z * by}; }
inline double dot(Vector a, Vector b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
inline double norm(Vector a) { return std::sqrt(dot(a, a)); }
inline Vector cross(Vector a, Vector b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
// A value that is not a number gives `low`, so that no index comes of one.
inline double clamped(double value, double low, double high) {
  return value > low ? (value < high ? value : high) : low;
}

struct Frame {
  Vector origin, x, y, z;

  Vector turned(Vector local) const { return x * local.x + y * local.y + z * local.z; }
  Vector placed(Vector local) const { return origin + turned(local); }
  Vector along_axes(Vector world) const { return {dot(x, world), dot(y, world), dot(z, world)}; }
  Vector seen(Vector world) const { return along_axes(world - origin); }
};

// In its own frame, a capsule runs from the origin to (size.x, 0, 0), and a box reaches `size`
// to either side. A mesh is a grid of `size` cells, `radius` apart, from `cells[first]` on.
enum Kind { kCapsule, kBox, kMesh };
struct Obstacle {
  double kind, radius;
  Vector size;
  double first;
};

struct Scene {
  int carriers, obstacle_count, poses;
  const Frame* frames;  // (carriers, poses)
  const Frame* placed;  // (obstacles, poses)
  const Obstacle* obstacles;
  const float* cells;  // (cells, 3): the point of a mesh that is nearest to each
};

// An obstacle in a pose, and the heights between which it lies.
struct Encounter {
  std::int32_t obstacle, pose;
  float low, high;
};

// The nearest point that a cell holds lies to one side of the true one, by about so many cells.
constexpr double kAside = 0.8;

// From a point in the obstacle's frame. Past `enough` it may be a lower bound.
inline double distance(const Scene& scene, const Obstacle& own, Vector at, double enough) {
  if (own.kind == kCapsule) {
    return norm({at.x - clamped(at.x, 0, own.size.x), at.y, at.z}) - own.radius;
  }
  if (own.kind == kBox) {
    const Vector past = Vector{std::abs(at.x), std::abs(at.y), std::abs(at.z)} - own.size;
    return norm({std::max(past.x, 0.0), std::max(past.y, 0.0), std::max(past.z, 0.0)});
  }
  const double step = own.radius;
  const Vector scaled = at * (1 / step);
  const Vector cell{clamped(scaled.x, 0, own.size.x - 1), clamped(scaled.y, 0, own.size.y - 1),
                    clamped(scaled.z, 0, own.size.z - 1)};
  const Vector outer = at - cell * step;
  const double outside = dot(outer, outer);
  if (outside > enough * enough) return std::sqrt(outside);
  const auto whole = [](double value) { return static_cast<std::ptrdiff_t>(value + 0.5); };
  const std::ptrdiff_t row = whole(cell.x) * whole(own.size.y) + whole(cell.y);
  const float* const point =
      scene.cells + 3 * (whole(own.first) + row * whole(own.size.z) + whole(cell.z));
  const Vector inner = cell * step - Vector{point[0], point[1], point[2]};
  return std::sqrt(std::max(outside + dot(inner, inner) - kAside * kAside * step * step, 0.0));
}

}  // namespace sbfast::collision
