// Mark the cells of a grid, fixed to one carrier, that obstacles come near in any of their poses.
#pragma once

#include "sbfast/collision/scene.hpp"

namespace sbfast::collision {

// Cells are tested in blocks of 16 and then of 4 a side, and only where some are still free.
constexpr int kBlock = 16, kPatch = 4, kPatches = kBlock / kPatch;
constexpr double kHalfDiagonal = 0.8660254037844387;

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

inline void sweep_block(const Scene& scene, const Encounter* encounters, std::size_t count,
                        const Grid& grid, std::size_t block) {
  const std::size_t across = grid.extent[1] / kBlock, deep = grid.extent[2] / kBlock;
  const std::size_t first[3]{block / deep / across * kBlock, block / deep % across * kBlock,
                             block % deep * kBlock};
  // The digits of `index` in base 4, which place a patch in its block or a cell in its patch.
  const auto digits = [](int index) {
    return Vector{1.0 * (index >> 4), 1.0 * (index >> 2 & 3), 1.0 * (index & 3)};
  };
  const auto mark = [&](int patch, int cell) -> std::uint8_t& {
    const Vector at = digits(patch) * kPatch + digits(cell);
    const std::size_t i = first[0] + std::size_t(at.x), j = first[1] + std::size_t(at.y);
    return grid.swept[(i * grid.extent[1] + j) * grid.extent[2] + first[2] + std::size_t(at.z)];
  };
  constexpr int kEach = kPatches * kPatches * kPatches;
  std::uint64_t free[kEach]{};
  int left = 0;
  for (int patch = 0; patch < kEach; ++patch) {
    for (int cell = 0; cell < kEach; ++cell)
      free[patch] |= std::uint64_t{!mark(patch, cell)} << cell;
    left += free[patch] != 0;
  }
  const Vector corner =
      grid.low + Vector{1.0 * first[0], 1.0 * first[1], 1.0 * first[2]} * grid.step;
  const Vector ones{1, 1, 1};
  for (std::size_t index = 0; index < count && left; ++index) {
    const Encounter& met = encounters[index];
    if (met.low > corner.z + kBlock * grid.step + grid.reach || met.high < corner.z - grid.reach) {
      continue;
    }
    const Obstacle& obstacle = scene.obstacles[met.obstacle];
    const Frame& own = scene.frames[std::size_t{1} * grid.carrier * scene.poses + met.pose];
    const Frame& other = scene.placed[std::size_t{1} * met.obstacle * scene.poses + met.pose];
    const Frame cells{other.seen(own.placed(corner)), other.along_axes(own.x) * grid.step,
                      other.along_axes(own.y) * grid.step, other.along_axes(own.z) * grid.step};
    const auto near = [&](Vector start, int side) {
      const double within = grid.reach + kHalfDiagonal * (side - 1) * grid.step;
      const Vector centre = cells.placed(start + ones * ((side - 1) / 2.0));
      return distance(scene, obstacle, centre, within) < within;
    };
    if (!near({0, 0, 0}, kBlock)) continue;
    for (int patch = 0; patch < kEach; ++patch) {
      const Vector start = digits(patch) * kPatch;
      if (!free[patch] || !near(start, kPatch)) continue;
      for (int cell = 0; cell < kEach; ++cell) {
        if (!(free[patch] >> cell & 1) || !near(start + digits(cell), 1)) continue;
        free[patch] &= ~(std::uint64_t{1} << cell);
        mark(patch, cell) = 1;
      }
      left -= !free[patch];
    }
  }
}

}  // namespace sbfast::collision
