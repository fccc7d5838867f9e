// Whether a segment between two carriers comes too near an obstacle, or another segment.
#pragma once

#include <array>
#include <vector>

#include "sbfast/collision/groups.hpp"

namespace sbfast::collision {

// Each end is in the frame of its carrier. With a `pulley` radius, signed about that carrier's z,
// the second end is a pulley's centre, and the segment is tangent to it.
struct Segment {
  double carrier[2];
  Vector end[2];
  double radius, pulley;
};

struct Line {
  Vector start, along;
};

inline Line line_of(const Frame& first, const Frame& second, const Segment& own) {
  const Vector start = first.placed(own.end[0]), along = second.placed(own.end[1]) - start;
  if (own.pulley == 0) return {start, along};
  const double square = std::max(dot(along, along), own.pulley * own.pulley);
  const double run = std::sqrt(square - own.pulley * own.pulley);
  return {start, (along * run - cross(second.z, along) * own.pulley) * (run / square)};
}

inline Line line_of(const Scene& scene, const Segment& own, int pose) {
  return line_of(scene.carrier(own.carrier[0], pose), scene.carrier(own.carrier[1], pose), own);
}

// The end on a pulley moves up to so much faster than the pulley, unless the two all but touch.
constexpr double kOnPulley = 1.5;

// How far an end of a segment strays with the play of its carrier.
struct Lever {
  double gain, length;

  Lever() = default;
  Lever(const Segment& own, int end)
      : gain(end && own.pulley != 0 ? kOnPulley : 1),
        length(norm(own.end[end]) + end * std::abs(own.pulley)) {}
  double strays(Play play) const { return gain * play.at(length); }
};

// A batch of segments between the same two carriers, which go past the obstacles together.
class Bundle {
 public:
  // It takes as many of these as can go with the first.
  Bundle(const Scene& scene, const Segment* segments, std::size_t count)
      : scene_(scene), segments_(segments) {
    for (; size_ < kBatch && size_ < static_cast<std::ptrdiff_t>(count); ++size_) {
      const Segment& own = segments[size_];
      if (!std::equal(own.carrier, own.carrier + 2, segments->carrier)) break;
      low_[size_] = std::min(own.end[0].z, own.end[1].z) - own.radius;
      high_[size_] = std::max(own.end[0].z, own.end[1].z) + own.radius;
      levers_[size_] = {own, 1};
    }
  }

  int size() const { return size_; }

  // Those that come within their radius of one of these obstacles.
  Set blocked(const Encounter* rows, std::size_t count) {
    const Set all = size_ < kBatch ? (Set{1} << size_) - 1 : ~Set{0};
    Set open = all;
    walk(scene_, segments_->carrier[0], rows, count, open, [&](const Encounter& met, Set some) {
      const Set near = hits(met, some);
      if (!met.span) open &= ~near;
      return near;
    });
    return all & ~open;
  }

 private:
  // A walk along a line strides by the distance that is left, and by this share of it all at least.
  static constexpr float kLeastStride = 1.0f / 128;
  // Past a group it strides by this share of the slack at least, and keeps that much farther off.
  static constexpr float kHaste = 0.15f;

  // For a group, those that may hit a member.
  Set hits(const Encounter& met, Set some) {
    Set level = 0, found = 0;
    for_each(some, [&](int i) { level |= Set{!(met.low > high_[i] || met.high < low_[i])} << i; });
    if (!level) return 0;
    for (int count = set_out(met, level); count;) {
      gauge_.measure(scene_, scene_.obstacles[met.obstacle], count);
      int kept = 0;
      for (int i = 0; i < count; ++i) {
        Walk& own = walks_[walking_[i]];
        const float spare = gauge_.distances[i] - own.radius - own.sway * own.share;
        const bool hit = !(spare >= own.least_spare);
        found |= Set{hit} << walking_[i];
        own.share += std::max(kLeastStride, spare * own.per_length);
        gauge_.at.set(kept, own.line.start + own.line.along * own.share);
        walking_[kept] = walking_[i];
        kept += !hit & (own.share <= 1);
      }
      count = kept;
    }
    return found;
  }

  // Start a walk along each, in the obstacle's frame, and count them.
  int set_out(const Encounter& met, Set some) {
    const Frame& frame = scene_.obstacle(met.obstacle, met.pose);
    const auto [one, other] = segments_->carrier;
    const Frame first = frame.seen(scene_.carrier(one, met.pose));
    const Frame second = one == other ? first : frame.seen(scene_.carrier(other, met.pose));
    int count = 0;
    for_each(some, [&](int i) {
      Walk& own = walks_[i];
      own.line = line_of(first, second, segments_[i]);
      own.share = 0;
      own.radius = segments_[i].radius + met.slack;
      own.sway = levers_[i].strays(met.play);
      own.least_spare = kHaste * (met.slack + own.sway);
      own.per_length = 1 / (std::sqrt(static_cast<float>(dot(own.line.along, own.line.along))) +
                            own.sway + 1e-12f);
      gauge_.at.set(count, own.line.start);
      walking_[count++] = i;
    });
    return count;
  }

  struct Walk {
    Line line;
    float share;         // of the line that lies behind
    float radius, sway;  // with a group's slack; and how far the second end strays in it
    float least_spare, per_length;
  };

  const Scene& scene_;
  const Segment* segments_;
  int size_ = 0, walking_[kBatch];
  double low_[kBatch], high_[kBatch];
  Lever levers_[kBatch];
  Walk walks_[kBatch];
  Gauge gauge_;
};

inline void blocked(const Scene& scene, const Encounter* rows, std::size_t row_count,
                    const Segment* segments, std::size_t count, bool* found) {
  for (std::size_t first = 0; first < count;) {
    Bundle bundle(scene, segments + first, count - first);
    const Set set = bundle.blocked(rows, row_count);
    for (int i = 0; i < bundle.size(); ++i) found[first++] = set >> i & 1;
  }
}

// Closest points as in Ericson (2005), section 5.1.9.
inline double squared_gap(const Line& p, const Line& q) {
  const Vector apart = p.start - q.start;
  const double a = dot(p.along, p.along) + 1e-30, e = dot(q.along, q.along) + 1e-30;
  const double b = dot(p.along, q.along), c = dot(p.along, apart), f = dot(q.along, apart);
  double s = clamped((b * f - c * e) / std::max(a * e - b * b, 1e-14 * a * e), 0, 1);
  const double t = clamped((b * s + f) / e, 0, 1);
  s = clamped((b * t - c) / a, 0, 1);
  const Vector between = apart + p.along * s - q.along * t;
  return dot(between, between);
}

// The first `poses` in nested groups, for pairs of segments on the same carriers as these two.
class Meetings {
 public:
  Meetings(const Scene& scene, const Segment& one, const Segment& other, int poses)
      : scene_(scene) {
    const double base = one.carrier[0];
    const double moving[kEnds]{one.carrier[1], other.carrier[0], other.carrier[1]};
    if (std::count(moving, moving + kEnds, base) == kEnds) poses = std::min(poses, 1);
    const double size = std::max(norm(one.end[1]), norm(other.end[1]));
    std::vector<std::array<Frame, kEnds>> seen(std::max(poses, 0));
    Places<kEnds> places(seen.size());
    for (int pose = 0; pose < poses; ++pose) {
      for (int end = 0; end < kEnds; ++end) {
        seen[pose][end] = scene.carrier(base, pose).seen(scene.carrier(moving[end], pose));
        places.set(pose, end, scaled(seen[pose][end], {0, 0, 0}, {size, size, size}));
      }
    }
    places.nest([&](int pose, Members members, std::uint32_t span) {
      Row row{pose, span, {}};
      for (int end = 0; end < kEnds; ++end) {
        row.play[end] = play_of(pose, members, [&](int own) { return seen[own][end]; });
      }
      rows_.push_back(row);
    });
  }

  bool meet(const Segment& one, const Segment& other) const {
    const Lever levers[kEnds]{{one, 1}, {other, 0}, {other, 1}};
    for (std::size_t index = 0; index < rows_.size(); ++index) {
      const Row& row = rows_[index];
      double within = one.radius + other.radius;
      if (row.span) {
        within += levers[0].strays(row.play[0]);
        within += std::max(levers[1].strays(row.play[1]), levers[2].strays(row.play[2]));
      }
      const Line p = line_of(scene_, one, row.pose), q = line_of(scene_, other, row.pose);
      if (!(squared_gap(p, q) < within * within)) {
        index += row.span;
      } else if (!row.span) {
        return true;
      }
    }
    return false;
  }

 private:
  static constexpr int kEnds = 3;  // that move, seen from the first
  struct Row {
    int pose;
    std::uint32_t span;
    Play play[kEnds];
  };
  const Scene& scene_;
  std::vector<Row> rows_;
};

}  // namespace sbfast::collision
