// The least of a grid's numbers along a line.
#pragma once

#include "sbfast/collision/scene.hpp"

namespace sbfast::collision {

// Cell (i, j, k) is centred on `low` + `step` * (i, j, k).
struct Widths {
  const float* cells;
  int extent[3];
  const double* low;
  double step;

  // At so many even `samples` between the cells that are nearest to the two ends.
  float least(const double* start, const double* end, int samples) const {
    float first[3], along[3], found = INFINITY;
    for (int axis = 0; axis < 3; ++axis) {
      first[axis] = cell_of(start, axis);
      along[axis] = cell_of(end, axis) - first[axis];
    }
    const float stride = 1.0f / std::max(samples - 1, 1);
    for (int sample = 0; sample < samples; ++sample) {
      std::ptrdiff_t cell = 0;
      for (int axis = 0; axis < 3; ++axis) {
        const int index = static_cast<int>(first[axis] + sample * stride * along[axis] + 0.5f);
        cell = cell * extent[axis] + std::min(index, extent[axis] - 1);
      }
      found = std::min(found, cells[cell]);
    }
    return found;
  }

  float cell_of(const double* point, int axis) const {
    return std::lrint(clamped((point[axis] - low[axis]) / step, 0, extent[axis] - 1));
  }
};

}  // namespace sbfast::collision
