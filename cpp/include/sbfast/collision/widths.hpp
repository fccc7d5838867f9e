// The least of a grid's numbers along a line.
#pragma once

#include "sbfast/collision/gauge.hpp"

namespace sbfast::collision {

// Cell (i, j, k) is centred on `low` + `step` * (i, j, k). No extent exceeds kMostCells.
struct Widths {
  const float* cells;
  int extent[3];
  const double* low;
  double step;

  // For a batch of lines, at so many even `samples` between the cells nearest to their two ends.
  void least(const double* starts, const double* ends, int count, int samples, float* found) const {
    float first[3][kBatch], last[3][kBatch];
    place(starts, count, first);
    if (samples > 1) place(ends, count, last);
    std::fill_n(found, count, INFINITY);
    for (int sample = 0; sample < samples; ++sample) {
      const float share = static_cast<float>(sample) / std::max(samples - 1, 1);
      double rows[kBatch]{};
      for (int axis = 0; axis < 3; ++axis) {
        const float *const from = first[axis], *const to = sample ? last[axis] : from;
        const double size = extent[axis];
        for (int i = 0; i < count; ++i) {
          rows[i] = rows[i] * size + rounded(from[i] + share * (to[i] - from[i]));
        }
      }
      for (int i = 0; i < count; ++i)
        found[i] = std::min(found[i], cells[static_cast<std::ptrdiff_t>(rows[i])]);
    }
  }

  // The index of each point's cell along each axis.
  void place(const double* points, int count, float (*indices)[kBatch]) const {
    constexpr double kWhole = 0x1p52;  // a sum with it has no fraction: std::rint, but vectorised
    for (int axis = 0; axis < 3; ++axis) {
      const double from = low[axis], last = extent[axis] - 1;
      for (int i = 0; i < count; ++i) {
        indices[axis][i] =
            (clamped((points[3 * i + axis] - from) / step, 0, last) + kWhole) - kWhole;
      }
    }
  }
};

}  // namespace sbfast::collision
