// Distances from a batch of points to an obstacle. The loops have no branches, so the compiler
// vectorises them, and the processor fetches many cells of a mesh at once.
#pragma once

#include <bitset>

#include "sbfast/collision/scene.hpp"

namespace sbfast::collision {

constexpr int kBatch = 64, kLanes = 4;
// Of one grid, so that single precision counts them exactly.
constexpr int kMostCells = 1 << 22;
// The nearest point that a cell holds lies to one side of the true one, by about so many cells.
constexpr float kAside = 0.8f;

using Set = std::uint64_t;  // of the members of a batch

template <class Visit>
void for_each(Set set, Visit visit) {
  for (; set; set &= set - 1) {
#if defined(__GNUC__)
    visit(__builtin_ctzll(set));
#else
    visit(static_cast<int>(std::bitset<kBatch>(~set & (set - 1)).count()));
#endif
  }
}

// Loops run on to the end of a vector, over numbers that are stale but harmless.
inline int padded(int count) { return (count + kLanes - 1) & -kLanes; }

// Of a number that is not negative, in a way that every processor has vector instructions for.
inline float rounded(float value) { return static_cast<float>(static_cast<int>(value + 0.5f)); }

struct Points {
  float x[kBatch]{}, y[kBatch]{}, z[kBatch]{};

  Vector get(int index) const { return {x[index], y[index], z[index]}; }
  template <class Number>
  void set(int index, VectorOf<Number> at) {
    x[index] = at.x, y[index] = at.y, z[index] = at.z;
  }
  void copy(int index, const Points& from, int other) {
    x[index] = from.x[other], y[index] = from.y[other], z[index] = from.z[other];
  }

  void place(const Frame& frame, const Points& local, int count) {
    const auto row = [&](double Vector::* axis, float* __restrict out) {
      const float origin = frame.origin.*axis, a = frame.x.*axis, b = frame.y.*axis,
                  c = frame.z.*axis;
      for (int i = 0; i < padded(count); ++i) {
        out[i] = origin + a * local.x[i] + b * local.y[i] + c * local.z[i];
      }
    };
    row(&Vector::x, x), row(&Vector::y, y), row(&Vector::z, z);
  }
};

// Put points, in an obstacle's frame, into `at`, and `measure` fills in `distances`.
class Gauge {
 public:
  Points at;
  float distances[kBatch]{};

  // Outside a mesh's grid they are lower bounds.
  void measure(const Scene& scene, const Obstacle& own, int count) {
    if (own.kind == kCapsule) {
      to_box({0, 0, 0}, floats({own.size.x, 0, 0}), own.radius, count);
    } else if (own.kind == kBox) {
      to_box(floats(own.size * -1), floats(own.size), 0, count);
    } else {
      to_mesh(scene.cells + 3 * static_cast<std::ptrdiff_t>(own.first), own, count);
    }
  }

 private:
  void to_box(Floats low, Floats high, float rounding, int count) {
    for (int i = 0; i < padded(count); ++i) {
      const float x = at.x[i] - clamped(at.x[i], low.x, high.x);
      const float y = at.y[i] - clamped(at.y[i], low.y, high.y);
      const float z = at.z[i] - clamped(at.z[i], low.z, high.z);
      distances[i] = std::sqrt(x * x + y * y + z * z) - rounding;
    }
  }

  void to_mesh(const float* cells, const Obstacle& own, int count) {
    const float step = own.radius, per_step = 1 / step, aside = kAside * step;
    const Floats size = floats(own.size);
    for (int i = 0; i < padded(count); ++i) {
      const float x = clamped(at.x[i] * per_step, 0, size.x - 1);
      const float y = clamped(at.y[i] * per_step, 0, size.y - 1);
      const float z = clamped(at.z[i] * per_step, 0, size.z - 1);
      rows_[i] = static_cast<int>((rounded(x) * size.y + rounded(y)) * size.z + rounded(z));
      inner_.x[i] = x * step, inner_.y[i] = y * step, inner_.z[i] = z * step;
    }
    for (int i = 0; i < padded(count); ++i) {
      const float* const nearest = cells + 3 * rows_[i];
      const auto squares = [](float at, float inner, float nearest) {
        return (at - inner) * (at - inner) + (inner - nearest) * (inner - nearest);
      };
      const float square = squares(at.x[i], inner_.x[i], nearest[0]) +
                           squares(at.y[i], inner_.y[i], nearest[1]) +
                           squares(at.z[i], inner_.z[i], nearest[2]);
      distances[i] = std::sqrt(std::max(square - aside * aside, 0.0f));
    }
  }

  Points inner_;  // the nearest places within the grid
  int rows_[kBatch]{};
};

// In each pose, whether one of these points on the first carrier is within reach of the first
// obstacle.
inline void touching(const Scene& scene, const Vector* points, std::size_t count, float reach,
                     bool* found) {
  std::fill_n(found, scene.poses, false);
  Gauge gauge;
  Points batch;
  for (std::size_t first = 0; first < count; first += kBatch) {
    const int size = static_cast<int>(std::min<std::size_t>(kBatch, count - first));
    for (int i = 0; i < size; ++i) batch.set(i, points[first + i]);
    for (int pose = 0; pose < scene.poses; ++pose) {
      if (found[pose]) continue;
      gauge.at.place(scene.obstacle(0, pose).seen(scene.carrier(0, pose)), batch, size);
      gauge.measure(scene, scene.obstacles[0], size);
      int near = 0;
      for (int i = 0; i < size; ++i) near += gauge.distances[i] < reach;
      found[pose] = near > 0;
    }
  }
}

}  // namespace sbfast::collision
