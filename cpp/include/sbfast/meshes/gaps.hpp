// The gap from a box or a segment to the points of a mesh.
#pragma once

#include <vector>

#include "sbfast/meshes/crossing.hpp"

namespace sbfast::meshes {

// It reaches `half` to either side of its origin. A segment is one of no width.
struct Core {
  float half[3];
  float from_mesh[3][4];  // for each coordinate, three factors and a term
};

// To the centre of each sphere; negative inside.
inline std::array<float, kBranches> gaps_to(const Core& core, const Spheres::Family& own) {
  std::array<float, kBranches> gaps;
  for (int i = 0; i < kBranches; ++i) {
    float square = 0, deepest = -INFINITY;
    for (int axis = 0; axis < 3; ++axis) {
      const float* const row = core.from_mesh[axis];
      const float at = row[0] * own.x[i] + row[1] * own.y[i] + row[2] * own.z[i] + row[3];
      const float past = std::abs(at) - core.half[axis], outside = past > 0 ? past : 0;
      square += outside * outside;
      deepest = past > deepest ? past : deepest;
    }
    gaps[i] = std::sqrt(square) + (deepest < 0 ? deepest : 0);
  }
  return gaps;
}

// Goes down the levels, into the spheres that may hold the answer. Each centre is a point.
class Descent {
 public:
  explicit Descent(const Spheres& spheres) : spheres_(spheres) {}

  // Past `within` it may be too great.
  double gap(const Core& core, double within) {
    families_.clear();
    for (int family = 0; family < spheres_.families; ++family) families_.push_back(family);
    float best = INFINITY;
    for (int level = 0; level < kLevels; ++level) {
      children_.clear();
      for (const std::ptrdiff_t family : families_) {
        const Spheres::Family& own = spheres_.levels[level][family];
        const std::array<float, kBranches> gaps = gaps_to(core, own);
        for (const float gap : gaps) best = std::min(best, gap);
        for (int i = 0; i < kBranches && level + 1 < kLevels; ++i) {
          const float least = gaps[i] - own.radius[i];
          if (least < best && least < within) children_.push_back({family * kBranches + i, least});
        }
      }
      families_.clear();
      for (const Child& child : children_) {
        if (child.least < best) families_.push_back(child.sphere);
      }
    }
    return best;
  }

 private:
  struct Child {
    std::ptrdiff_t sphere;
    float least;
  };
  const Spheres& spheres_;
  std::vector<std::ptrdiff_t> families_;
  std::vector<Child> children_;
};

}  // namespace sbfast::meshes
