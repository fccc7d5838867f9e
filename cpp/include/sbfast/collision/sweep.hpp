// Mark the cells of a grid, fixed to one carrier, that obstacles come near in any of their poses.
#pragma once

#include <vector>

#include "sbfast/collision/groups.hpp"

namespace sbfast::collision {

// Cells are tested in blocks of 16 and then of 4 a side, and only where some are still free.
constexpr int kBlock = 16, kPatch = 4;

// Cell (i, j, k) is centred on `low` + `step` * (i, j, k). Each extent is a multiple of kBlock.
struct Grid {
  int carrier, extent[3];
  Vector low;
  double step, reach;
  std::uint8_t* swept;

  std::size_t blocks() const {
    return std::size_t{1} * (extent[0] / kBlock) * (extent[1] / kBlock) * (extent[2] / kBlock);
  }
};

class Block {
 public:
  Block(const Scene& scene, const Grid& grid, std::size_t block) : scene_(scene), grid_(grid) {
    const std::size_t across = grid.extent[1] / kBlock, deep = grid.extent[2] / kBlock;
    const std::size_t i = block / deep / across * kBlock, j = block / deep % across * kBlock;
    const std::size_t k = block % deep * kBlock;
    marks_ = grid.swept + (i * grid.extent[1] + j) * grid.extent[2] + k;
    corner_ = grid.low + Vector{1.0 * i, 1.0 * j, 1.0 * k} * grid.step;
    extent_ = around({0, 0, 0}, kBlock);
    for (int index = 0; index < kBatch; ++index) {
      Patch& patch = patches_[index];
      for (int cell = 0; cell < kBatch; ++cell) {
        const Vector at = digits(index) * kPatch + digits(cell);
        patch.free.set(patch.count, at);
        patch.count += !mark(at);
      }
      extents_[index] = around(digits(index) * kPatch, kPatch);
      enclose(index);
    }
  }

  void sweep(const Encounter* rows, std::size_t count) {
    // A few from all over take most of the room, which the rest then need not test.
    for (std::size_t index = 0; index < count && open_; index += kFirstStride) {
      if (!rows[index].span) take(rows[index], open_);
    }
    walk(scene_, grid_.carrier, rows, count, open_,
         [&](const Encounter& met, Set patches) { return take(met, patches); });
  }

 private:
  static constexpr int kFirstStride = 251;

  // Places are counted in cells from the block's corner.
  struct Patch {
    Points free;
    int count = 0;
  };

  // The digits of `index` in base 4, which place a patch in its block or a cell in its patch.
  static Vector digits(int index) {
    return {1.0 * (index >> 4), 1.0 * (index >> 2 & 3), 1.0 * (index & 3)};
  }

  // What is within reach of a cube of cells.
  Extent around(Vector first, int side) const {
    const Vector low = corner_ + first * grid_.step, across = Vector{1, 1, 1} * (side - 1);
    return Extent{floats(low), floats(low + across * grid_.step)}.grown(grid_.reach);
  }

  std::uint8_t& mark(Vector at) const {
    const std::ptrdiff_t i = at.x, j = at.y, k = at.z;
    return marks_[(i * grid_.extent[1] + j) * grid_.extent[2] + k];
  }

  // Put a ball around the cells of a patch that are still free.
  void enclose(int index) {
    const auto& [free, count] = patches_[index];
    open_ = (open_ & ~(Set{1} << index)) | Set{count > 0} << index;
    if (!count) return;
    Vector centre{0, 0, 0};
    for (int i = 0; i < count; ++i) centre = centre + free.get(i);
    centre = centre * (1.0 / count);
    double square = 0;
    for (int i = 0; i < count; ++i) {
      square = std::max(square, dot(free.get(i) - centre, free.get(i) - centre));
    }
    centres_.set(index, centre);
    radii_[index] = std::sqrt(square) * grid_.step;
  }

  // Which of these patches it comes near. Unless it is a group, it takes the cells that it does.
  Set take(const Encounter& met, Set patches) {
    const double step = grid_.step;
    if (met.extent.is_apart(extent_)) return 0;
    Set beside = 0;
    for_each(patches,
             [&](int index) { beside |= Set{!met.extent.is_apart(extents_[index])} << index; });
    if (!(patches = beside)) return 0;
    const Obstacle& obstacle = scene_.obstacles[met.obstacle];
    const Frame own = scaled(scene_.carrier(grid_.carrier, met.pose), corner_, {step, step, step});
    const Frame cells = scene_.obstacle(met.obstacle, met.pose).seen(own);
    const float reach = grid_.reach + met.slack;
    int count = 0;
    for_each(patches, [&](int index) { tested_.copy(count++, centres_, index); });
    gauge_.at.place(cells, tested_, count);
    gauge_.measure(scene_, obstacle, count);
    Set near = 0;
    const float* distance = gauge_.distances;
    for_each(patches,
             [&](int index) { near |= Set{*distance++ < reach + radii_[index]} << index; });
    if (!met.span) for_each(near, [&](int index) { take_cells(obstacle, cells, index); });
    return near;
  }

  void take_cells(const Obstacle& obstacle, const Frame& cells, int index) {
    auto& [free, count] = patches_[index];
    const float reach = grid_.reach;
    gauge_.at.place(cells, free, count);
    gauge_.measure(scene_, obstacle, count);
    int taken = 0;
    for (int i = 0; i < count; ++i) taken += gauge_.distances[i] < reach;
    if (!taken) return;
    int kept = 0;
    for (int i = 0; i < count; ++i) {
      const bool is_taken = gauge_.distances[i] < reach;
      mark(free.get(i)) = is_taken;
      free.copy(kept, free, i);
      kept += !is_taken;
    }
    count = kept;
    enclose(index);
  }

  const Scene& scene_;
  const Grid& grid_;
  std::uint8_t* marks_;
  Vector corner_;
  Extent extent_, extents_[kBatch];  // of the block, and of each patch
  Set open_ = 0;                     // the patches with a free cell
  std::vector<Patch> patches_{kBatch};
  Points centres_, tested_;
  float radii_[kBatch]{};
  Gauge gauge_;
};

}  // namespace sbfast::collision
