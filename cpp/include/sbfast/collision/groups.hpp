// Poses that are alike, in nested groups. One of each stands for the rest, so that a test which it
// passes with room to spare is passed by all.
#pragma once

#include <array>
#include <numeric>
#include <vector>

#include "sbfast/collision/gauge.hpp"
#include "sbfast/instruction_set.hpp"

namespace sbfast::collision {

constexpr int kBranches = 4;  // the groups or poses that a group holds directly

struct Members {
  int *first, *last;

  int* begin() const { return first; }
  int* end() const { return last; }
  std::size_t size() const { return last - first; }
};

// The frame of a box in `frame`: its centre, and from there to three of its faces.
inline Frame scaled(const Frame& frame, Vector centre, Vector half) {
  return {frame.placed(centre), frame.x * half.x, frame.y * half.y, frame.z * half.z};
}

inline Frame operator-(const Frame& a, const Frame& b) {
  return {a.origin - b.origin, a.x - b.x, a.y - b.y, a.z - b.z};
}

// Of `frame(member)`, about `frame(middle)`.
template <class FrameOf>
Play play_of(int middle, Members members, FrameOf frame) {
  double shift = 0, turn = 0;
  for (const int member : members) {
    const Frame by = frame(member) - frame(middle);
    shift = std::max(shift, dot(by.origin, by.origin));
    // The difference of two rotations has two equal singular values, and a third of zero.
    turn = std::max(turn, (dot(by.x, by.x) + dot(by.y, by.y) + dot(by.z, by.z)) / 2);
  }
  return {static_cast<float>(std::sqrt(shift)), static_cast<float>(std::sqrt(turn))};
}

// Where each of `kBoxes` boxes is in each pose. Poses are alike if these numbers are.
template <int kBoxes>
class Places {
 public:
  explicit Places(std::size_t count) : places_(count), order_(count), keyed_(count) {
    std::iota(order_.begin(), order_.end(), 0);
  }

  void set(int pose, int box, const Frame& frame) {
    float* to = places_[pose].data() + 12 * box;
    for (const Vector& own : {frame.origin, frame.x, frame.y, frame.z}) {
      // Sorting needs numbers that compare.
      for (const double number : {own.x, own.y, own.z}) *to++ = clamped(number, -1e9, 1e9);
    }
  }

  // Call `row(middle, members, span)` for each group and then for the `span` rows within it. A
  // single pose is a row with no members.
  template <class Row>
  void nest(Row row) {
    if (!order_.empty()) nest({order_.data(), order_.data() + order_.size()}, row);
  }

 private:
  static constexpr int kNumbers = 12 * kBoxes;
  static constexpr std::size_t kSampled = 16;
  using Place = std::array<float, kNumbers>;

  static std::uint32_t span_of(std::size_t count) {
    if (count <= kBranches) return count > 1 ? count : 0;
    std::uint32_t span = kBranches;
    for (int part = 0; part < kBranches; ++part) span += span_of((count + part) / kBranches);
    return span;
  }

  template <class Row>
  void nest(Members all, Row& row) {
    if (all.size() == 1) return row(*all.first, Members{}, 0);
    row(middle_of(all), all, span_of(all.size()));
    if (all.size() <= kBranches) {
      for (const int pose : all) row(pose, Members{}, 0);
      return;
    }
    for (const Members half : halves(all)) {
      for (const Members quarter : halves(half)) nest(quarter, row);
    }
  }

  // The least and the greatest of each number. A few members tell them well enough.
  std::array<Place, 2> bounds(Members all) const {
    Place low = places_[*all.first], high = low;
    for (std::size_t index = 0; index < all.size(); index += all.size() / kSampled + 1) {
      const Place& own = places_[all.first[index]];
      for (int i = 0; i < kNumbers; ++i) {
        low[i] = std::min(low[i], own[i]);
        high[i] = std::max(high[i], own[i]);
      }
    }
    return {low, high};
  }

  int middle_of(Members all) const {
    const auto [low, high] = bounds(all);
    std::pair<float, int> best{INFINITY, *all.first};
    for (const int pose : all) {
      float squares[4]{};
      for (int i = 0; i < kNumbers; i += 4) {
        for (int lane = 0; lane < 4; ++lane) {
          const float off = 2 * places_[pose][i + lane] - low[i + lane] - high[i + lane];
          squares[lane] += off * off;
        }
      }
      best = std::min(best, {squares[0] + squares[1] + squares[2] + squares[3], pose});
    }
    return best.second;
  }

  // To either side of the median of the number that varies most.
  std::array<Members, 2> halves(Members all) {
    const auto [low, high] = bounds(all);
    int widest = 0;
    for (int i = 1; i < kNumbers; ++i) {
      if (high[i] - low[i] > high[widest] - low[widest]) widest = i;
    }
    const std::size_t count = all.size();
    for (std::size_t i = 0; i < count; ++i)
      keyed_[i] = {places_[all.first[i]][widest], all.first[i]};
    std::nth_element(keyed_.begin(), keyed_.begin() + count / 2, keyed_.begin() + count,
                     [](const auto& a, const auto& b) { return a.first < b.first; });
    for (std::size_t i = 0; i < count; ++i) all.first[i] = keyed_[i].second;
    return {{{all.first, all.first + count / 2}, {all.first + count / 2, all.last}}};
  }

  std::vector<Place> places_;
  std::vector<int> order_;
  std::vector<std::pair<float, int>> keyed_;
};

// The square of the farthest that a corner of a box moves, if its frame changes `by` so much.
inline double squared_stray(const Frame& by) {
  double most = 0;
  for (const Vector face : {by.origin + by.x, by.origin - by.x}) {
    for (const Vector edge : {face + by.y, face - by.y}) {
      most = std::max(most, dot(edge, edge) + 2 * std::abs(dot(edge, by.z)));
    }
  }
  return most + dot(by.z, by.z);
}

inline Extent extent_of(const Frame& box) {
  const auto sizes = [](Vector own) {
    return Vector{std::abs(own.x), std::abs(own.y), std::abs(own.z)};
  };
  const Vector half = sizes(box.x) + sizes(box.y) + sizes(box.z);
  return {floats(box.origin - half), floats(box.origin + half)};
}

// In an obstacle's frame, a box that holds its surface, or a capsule's axis.
struct Bounds {
  Vector centre, half;
};

// A distance to a mesh may jump by so many cells from one place to the next.
constexpr double kUneven = 0.5;

// Single encounters of one obstacle in groups, for segments from carrier `first` to `second`.
// Their second ends lie about `lever` from its origin.
inline std::vector<Encounter> grouped(const Scene& scene, const Encounter* each, std::size_t count,
                                      Bounds bounds, int first, int second, double lever) {
  std::vector<Frame> boxes(count), seconds(count);
  std::vector<Extent> extents(count);
  Places<2> places(count);
  for (std::size_t i = 0; i < count; ++i) {
    const Frame& base = scene.carrier(first, each[i].pose);
    const Frame own = base.seen(scene.obstacle(each[i].obstacle, each[i].pose));
    boxes[i] = scaled(own, bounds.centre, bounds.half);
    seconds[i] = base.seen(scene.carrier(second, each[i].pose));
    const Extent box = extent_of(boxes[i]).grown(scene.obstacles[each[i].obstacle].radius);
    // A segment to another carrier has no extent on this one, unless the two share their heights.
    extents[i] = each[i].extent;
    if (first == second)
      extents[i] = {greatest(extents[i].low, box.low), least(extents[i].high, box.high)};
    places.set(i, 0, boxes[i]);
    places.set(i, 1, scaled(seconds[i], {0, 0, 0}, {lever, lever, lever}));
  }
  std::vector<Encounter> rows;
  rows.reserve(2 * count);
  places.nest([&](int middle, Members members, std::uint32_t span) {
    Encounter& row = rows.emplace_back(each[middle]);
    row.extent = extents[middle];
    if (!span) return;
    double stray = 0;
    for (const int member : members) {
      stray = std::max(stray, squared_stray(boxes[member] - boxes[middle]));
      row.extent = row.extent.joined(extents[member]);
    }
    const Obstacle& obstacle = scene.obstacles[row.obstacle];
    row.span = span;
    row.slack = std::sqrt(stray) + (obstacle.kind == kMesh ? kUneven * obstacle.radius : 0);
    if (first != second) row.play = play_of(middle, members, [&](int i) { return seconds[i]; });
  });
  return rows;
}

inline void prefetch(const Frame& frame) {
  SBFAST_PREFETCH(&frame.origin.x);
  SBFAST_PREFETCH(&frame.y.x);
  SBFAST_PREFETCH(&frame.z.z);
}

// Go through the rows with those of a batch that are still `open`. `test(row, some)` gives those
// that come near it, and only they are tested in its group.
template <class Test>
void walk(const Scene& scene, int carrier, const Encounter* rows, std::size_t count,
          const Set& open, Test test) {
  constexpr int kDeepest = 32;  // a group within so many others is passed on untested
  struct Group {
    std::size_t last;
    Set near;
  } within[kDeepest]{{count, open}};
  int depth = 0;
  for (std::size_t index = 0; index < count && open; ++index) {
    while (index > within[depth].last) --depth;
    const Encounter& met = rows[index];
    // Waiting for frames takes as long as a test, and the next row is one of these two.
    for (const std::size_t next : {index + 1, index + met.span + 1}) {
      if (next >= count) continue;
      prefetch(scene.obstacle(rows[next].obstacle, rows[next].pose));
      prefetch(scene.carrier(carrier, rows[next].pose));
    }
    const Set some = within[depth].near & open, near = some ? test(met, some) : 0;
    if (!near) {
      index += met.span;
    } else if (met.span && depth + 1 < kDeepest) {
      within[++depth] = {index + met.span, near};
    }
  }
}

}  // namespace sbfast::collision
