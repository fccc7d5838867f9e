// Whether two meshes cross. It serves the judge, so it shares nothing with the searches' collision
// tests. kernels/meshes.py has the same tables.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>

namespace sbfast::meshes {

using Point = std::array<double, 3>;
using Triangle = std::array<Point, 3>;

inline Point minus(const Point& a, const Point& b) {
  return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
}
inline double dot(const Point& a, const Point& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}
inline Point cross(const Point& a, const Point& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}
inline Point normal_of(const Triangle& own) {
  return cross(minus(own[1], own[0]), minus(own[2], own[0]));
}

struct Stretch {
  double low = INFINITY, high = -INFINITY;
};

// Along the line, where a triangle passes through the plane with this normal through `origin`.
inline Stretch stretch_of(const Triangle& own, const Point& origin, const Point& normal,
                          const Point& line) {
  double heights[3];
  for (int i = 0; i < 3; ++i) heights[i] = dot(minus(own[i], origin), normal);
  Stretch found;
  for (int i = 0; i < 3; ++i) {
    const int next = (i + 1) % 3;
    if ((heights[i] > 0) == (heights[next] > 0)) continue;
    const double from = dot(own[i], line), to = dot(own[next], line);
    const double at = from + (to - from) * heights[i] / (heights[i] - heights[next]);
    found = {std::min(found.low, at), std::max(found.high, at)};
  }
  return found;
}

// Each meets the other's plane along a stretch of one line, and the two stretches overlap.
inline bool triangles_cross(const Triangle& first, const Triangle& second) {
  const Point ours = normal_of(first), theirs = normal_of(second), line = cross(ours, theirs);
  const Stretch one = stretch_of(first, second[0], theirs, line);
  if (one.low > one.high) return false;
  const Stretch other = stretch_of(second, first[0], ours, line);
  return one.low < other.high && other.low < one.high;
}

// A mesh as a grid. Cell (i, j, k) is centred on `low` + `step` * (i, j, k).
struct Cells {
  const Triangle* triangles;
  const std::int32_t* under;  // the triangle that is nearest to each cell
  const float* gaps;          // from its centre to that
  int extent[3];
  Point low;
  double step;
};

// A mesh as points of its surface, in spheres within spheres.
constexpr int kBranches = 16, kLevels = 3;
struct Spheres {
  const Triangle* triangles;
  const std::int32_t* under;  // the triangle that each point lies on
  struct Family {
    float x[kBranches], y[kBranches], z[kBranches], radius[kBranches];
  };
  const Family* levels[kLevels];  // each sphere of one has a family in the next
  int families;                   // of the first level
};

// Cells from a cell's centre to its point of surface, if the surface passes through it.
constexpr float kNear = 1;

// The frame of the spheres in that of the cells: for each coordinate, three factors and a term.
using Placing = std::array<std::array<double, 4>, 3>;

class Crossing {
 public:
  Crossing(const Cells& cells, const Spheres& spheres, const Placing& placing)
      : cells_(cells), spheres_(spheres), placing_(placing) {
    for (int axis = 0; axis < 3; ++axis) {
      for (int i = 0; i < 3; ++i) to_cells_[axis][i] = placing[axis][i] / cells.step;
      to_cells_[axis][3] = (placing[axis][3] - cells.low[axis]) / cells.step;
    }
  }

  // Two triangles that cross are the proof, so it errs only by missing a slight crossing.
  bool exists() const {
    for (int family = 0; family < spheres_.families; ++family) {
      if (exists_in(0, family)) return true;
    }
    return false;
  }

 private:
  bool exists_in(int level, std::ptrdiff_t family) const {
    const Spheres::Family& own = spheres_.levels[level][family];
    const std::array<int, kBranches> cells = cells_at(own);
    const float beside = kNear * static_cast<float>(cells_.step);
    int near[kBranches], count = 0;
    for (int child = 0; child < kBranches; ++child) {
      near[count] = child;
      count += cells_.gaps[cells[child]] < own.radius[child] + beside;
    }
    return std::any_of(near, near + count, [&](int child) {
      const std::ptrdiff_t sphere = family * kBranches + child;
      if (level + 1 < kLevels) return exists_in(level + 1, sphere);
      return triangles_cross(cells_.triangles[cells_.under[cells[child]]], placed(sphere));
    });
  }

  // The nearest to each. A place that is not a number gets the first.
  std::array<int, kBranches> cells_at(const Spheres::Family& own) const {
    std::array<int, kBranches> found{};
    for (int axis = 0; axis < 3; ++axis) {
      const auto [a, b, c, shift] = to_cells_[axis];
      const int size = cells_.extent[axis];
      const float last = static_cast<float>(size - 1);
      for (int i = 0; i < kBranches; ++i) {
        const float place = a * own.x[i] + b * own.y[i] + c * own.z[i] + shift;
        found[i] = found[i] * size + static_cast<int>(std::min(last, std::max(0.0f, place)) + 0.5f);
      }
    }
    return found;
  }

  Triangle placed(std::ptrdiff_t point) const {
    const Triangle& own = spheres_.triangles[spheres_.under[point]];
    Triangle found;
    for (int axis = 0; axis < 3; ++axis) {
      const auto [a, b, c, shift] = placing_[axis];
      for (int i = 0; i < 3; ++i) found[i][axis] = dot({a, b, c}, own[i]) + shift;
    }
    return found;
  }

  const Cells& cells_;
  const Spheres& spheres_;
  const Placing& placing_;
  std::array<float, 4> to_cells_[3];
};

}  // namespace sbfast::meshes
