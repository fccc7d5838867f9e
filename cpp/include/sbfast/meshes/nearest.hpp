// The nearest marked cell to each cell of a grid, as in Maurer, Qi and Raghavan (2003).
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace sbfast::meshes {

// A marked cell, as seen from a line: its place along that, and its squared distance from it.
struct Site {
  std::int64_t along, square;
  std::int32_t owner;

  std::int64_t square_from(std::int64_t place) const {
    return square + (place - along) * (place - along);
  }
};

// Whether each place on the line is nearer to one of the other two.
inline bool is_hidden(const Site& before, const Site& site, const Site& after) {
  const std::int64_t a = site.along - before.along, b = after.along - site.along, c = a + b;
  return c * site.square - b * before.square - a * after.square > a * b * c;
}

inline void spread_along(std::int32_t* owners, std::int32_t* squares, std::ptrdiff_t count,
                         std::ptrdiff_t stride, Site* sites) {
  Site* end = sites;
  for (std::ptrdiff_t place = 0; place < count; ++place) {
    const Site site{place, squares[place * stride], owners[place * stride]};
    if (site.owner < 0) continue;
    while (end - sites > 1 && is_hidden(end[-2], end[-1], site)) --end;
    *end++ = site;
  }
  if (end == sites) return;
  for (std::ptrdiff_t place = 0; place < count; ++place) {
    while (sites + 1 < end && sites[1].square_from(place) < sites->square_from(place)) ++sites;
    owners[place * stride] = sites->owner;
    squares[place * stride] = static_cast<std::int32_t>(sites->square_from(place));
  }
}

// Cells along one axis, so that a squared distance fits 32 bits.
constexpr std::ptrdiff_t kLongest = 1 << 14;

// Give each negative cell the number in the nearest cell that is not negative.
inline void fill_from_nearest(std::int32_t* owners, const std::ptrdiff_t extent[3]) {
  const std::ptrdiff_t size = extent[0] * extent[1] * extent[2];
  if (!size) return;
  std::vector<std::int32_t> squares(size);
  std::ptrdiff_t stride = size;
  for (int axis = 0; axis < 3; ++axis) {
    const std::ptrdiff_t slab = stride;
    stride /= extent[axis];
    std::vector<Site> sites(extent[axis]);
    for (std::ptrdiff_t first = 0; first < size; first += slab) {
      for (std::ptrdiff_t line = first; line < first + stride; ++line) {
        spread_along(owners + line, squares.data() + line, extent[axis], stride, sites.data());
      }
    }
  }
}

}  // namespace sbfast::meshes
