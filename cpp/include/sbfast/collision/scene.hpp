// Obstacles in many poses, and the distance from a point to one. kernels/collision.py has the
// same tables.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <type_traits>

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
template <class Number>
Number clamped(Number value, std::common_type_t<Number> low, std::common_type_t<Number> high) {
  const Number above = value > low ? value : low;
  return above < high ? above : high;
}

struct Frame {
  Vector origin, x, y, z;

  Vector turned(Vector local) const { return x * local.x + y * local.y + z * local.z; }
  Vector placed(Vector local) const { return origin + turned(local); }
  Vector along_axes(Vector world) const { return {dot(x, world), dot(y, world), dot(z, world)}; }
  Vector seen(Vector world) const { return along_axes(world - origin); }
  Frame seen(const Frame& other) const {
    return {seen(other.origin), along_axes(other.x), along_axes(other.y), along_axes(other.z)};
  }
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

  const Frame& carrier(std::size_t row, int pose) const { return frames[row * poses + pose]; }
  const Frame& obstacle(std::size_t row, int pose) const { return placed[row * poses + pose]; }
};

// How far a frame strays from where it is in one pose: its origin, and a point at unit distance.
struct Play {
  float shift, turn;

  double at(double lever) const { return shift + turn * lever; }
};

// An obstacle in a pose, and the heights between which it lies. With a `span`, it only stands for
// the group of so many rows that follow. Seen from a segment's first carrier, the obstacle strays
// by at most `slack` within that group, and the second carrier by `play`.
struct Encounter {
  std::int32_t obstacle, pose;
  float low, high;
  std::uint32_t span;
  float slack;
  Play play;
};

}  // namespace sbfast::collision
