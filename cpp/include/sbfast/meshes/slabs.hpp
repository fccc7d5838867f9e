// How far the points on either side of a cut reach, for many cuts at once.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace sbfast::meshes {

// `reach` is (points, width), and `slab_of` puts each point in one of so many `slabs`. `below` and
// `above` are (slabs - 1, width): the greatest of each column, up to a slab and past it.
inline void greatest_beside(const float* reach, std::ptrdiff_t points, std::ptrdiff_t width,
                            const std::int32_t* slab_of, int slabs, float* below, float* above) {
  const auto greater = [width](const float* one, const float* other, float* out) {
    for (std::ptrdiff_t i = 0; i < width; ++i) out[i] = std::max(one[i], other[i]);
  };
  std::vector<float> within(slabs * width, -INFINITY);
  const auto in = [&](int slab) { return within.data() + slab * width; };
  for (std::ptrdiff_t point = 0; point < points; ++point) {
    greater(in(slab_of[point]), reach + point * width, in(slab_of[point]));
  }
  for (int cut = 0; cut < slabs - 1; ++cut) {
    greater(cut ? below + (cut - 1) * width : in(0), in(cut), below + cut * width);
    const int back = slabs - 2 - cut;
    greater(cut ? above + (back + 1) * width : in(back + 1), in(back + 1), above + back * width);
  }
}

}  // namespace sbfast::meshes
