// Obstacles in many poses, and the distance from a point to one. kernels/collision.py has the
// same tables.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <type_traits>

namespace sbfast::collision {

template <class Number>
struct VectorOf {
  Number x, y, z;

  friend VectorOf operator+(VectorOf a, VectorOf b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
  friend VectorOf operator-(VectorOf a, VectorOf b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
  friend VectorOf operator*(VectorOf a, Number by) { return {a.x * by, a.y * by, a.z * by}; }
  friend Number dot(VectorOf a, VectorOf b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
  friend Number norm(VectorOf a) { return std::sqrt(dot(a, a)); }
  friend VectorOf cross(VectorOf a, VectorOf b) {
    return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
  }
};
using Vector = VectorOf<double>;
using Floats = VectorOf<float>;

inline Floats floats(Vector own) {
  return {static_cast<float>(own.x), static_cast<float>(own.y), static_cast<float>(own.z)};
}
inline Floats least(Floats a, Floats b) {
  return {std::min(a.x, b.x), std::min(a.y, b.y), std::min(a.z, b.z)};
}
inline Floats greatest(Floats a, Floats b) {
  return {std::max(a.x, b.x), std::max(a.y, b.y), std::max(a.z, b.z)};
}

// Along the axes of a carrier.
struct Extent {
  Floats low, high;

  bool is_apart(const Extent& other) const {
    const Floats gap = greatest(low - other.high, other.low - high);
    return std::max({gap.x, gap.y, gap.z}) > 0;
  }
  Extent grown(float by) const { return {low - Floats{by, by, by}, high + Floats{by, by, by}}; }
  Extent joined(const Extent& other) const {
    return {least(low, other.low), greatest(high, other.high)};
  }
};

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
};

// An obstacle in a pose, and its extent on a segment's first carrier. With a `span`, it only stands
// for the group of so many rows that follow. Seen from that carrier, the obstacle strays by at most
// `slack` within the group, and the second carrier by `play`.
struct Encounter {
  std::int32_t obstacle, pose;
  Extent extent;
  std::uint32_t span;
  float slack;
  Play play;
};

}  // namespace sbfast::collision
