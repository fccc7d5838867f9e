// Whether a segment between two carriers comes too near an obstacle, or another segment.
#pragma once

#include <array>
#include <map>
#include <string_view>
#include <utility>
#include <vector>

#include "sbfast/collision/groups.hpp"

namespace sbfast::collision {

constexpr float kTiny = 1e-18f;  // so that nothing is divided by zero

// Each end is in the frame of its carrier. With a `pulley` radius, signed about that carrier's z,
// the second end is a pulley's centre, and the segment is tangent to it.
struct Segment {
  double carrier[2];
  Vector end[2];
  double radius, pulley;
};

struct Line {
  Floats start, along;

  // From the same start to the rim of a pulley that is centred on its end.
  Line tangent(Floats axis, float pulley) const {
    const float square = std::max(dot(along, along), pulley * pulley) + kTiny;
    const float run = std::sqrt(square - pulley * pulley);
    return {start, (along * run - cross(axis, along) * pulley) * (run / square)};
  }
};

// The end on a pulley moves up to so much faster than the pulley, unless the two all but touch.
constexpr float kOnPulley = 1.5f;

// How far an end of a segment strays with the play of its carrier.
struct Lever {
  float gain, length;

  Lever() = default;
  Lever(const Segment& own, int end)
      : gain(end && own.pulley != 0 ? kOnPulley : 1),
        length(norm(own.end[end]) + end * std::abs(own.pulley)) {}
  float strays(Play play) const { return gain * (play.shift + play.turn * length); }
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
      const Floats start = floats(own.end[0]), end = floats(own.end[1]);
      const Floats rim = floats(Vector{1, 1, 0} * std::abs(own.pulley));
      extents_[size_] = Extent{end - rim, end + rim}.joined({start, start}).grown(own.radius);
      extent_ = size_ ? extent_.joined(extents_[size_]) : extents_[size_];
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
    if (met.extent.is_apart(extent_)) return 0;
    Set beside = 0, found = 0;
    for_each(some, [&](int i) { beside |= Set{!met.extent.is_apart(extents_[i])} << i; });
    if (!beside) return 0;
    for (int count = set_out(met, beside); count;) {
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
      const Segment& segment = segments_[i];
      const Vector start = first.placed(segment.end[0]);
      own.line = {floats(start), floats(second.placed(segment.end[1]) - start)};
      if (segment.pulley != 0) own.line = own.line.tangent(floats(second.z), segment.pulley);
      own.share = 0;
      own.radius = segment.radius + met.slack;
      own.sway = levers_[i].strays(met.play);
      own.least_spare = kHaste * (met.slack + own.sway);
      own.per_length = 1 / (norm(own.line.along) + own.sway + kTiny);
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
  Extent extent_, extents_[kBatch];  // of all, and of each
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
inline float squared_gap(const Line& p, const Line& q) {
  const Floats apart = p.start - q.start;
  const float a = dot(p.along, p.along) + kTiny, e = dot(q.along, q.along) + kTiny;
  const float b = dot(p.along, q.along), c = dot(p.along, apart), f = dot(q.along, apart);
  float s = clamped((b * f - c * e) / std::max(a * e - b * b, 1e-7f * a * e), 0, 1);
  const float t = clamped((b * s + f) / e, 0, 1);
  s = clamped((b * t - c) / a, 0, 1);
  const Floats between = apart + p.along * s - q.along * t;
  return dot(between, between);
}

// The first `poses` in nested groups, for pairs of segments on the same carriers as these two.
class Meetings {
 public:
  Meetings(const Scene& scene, const Segment& one, const Segment& other, int poses) {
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
    // The families that are being filled, each with the last row that lies within it.
    std::vector<std::pair<int, std::size_t>> open{{0, SIZE_MAX}};
    std::size_t row = 0;
    families_.reserve(seen.size() + 1);
    families_.emplace_back();
    places.nest([&](int pose, Members members, std::uint32_t span) {
      while (row > open.back().second) open.pop_back();
      Family& family = families_[open.back().first];
      const int child = family.count++;
      for (int end = 0; end < kEnds; ++end) {
        const Play play = play_of(pose, members, [&](int own) { return seen[own][end]; });
        family.ends[end].set(child, seen[pose][end], play);
      }
      if (span) {
        family.within[child] = static_cast<int>(families_.size());
        open.push_back({family.within[child], row + span});
        families_.emplace_back();
      }
      ++row;
    });
  }

  bool meet(const Segment& one, const Segment& other) const {
    const Pair pair{floats(one.end[0]),
                    {floats(one.end[1]), floats(other.end[0]), floats(other.end[1])},
                    {{one, 1}, {other, 0}, {other, 1}},
                    {static_cast<float>(one.pulley), static_cast<float>(other.pulley)},
                    static_cast<float>(one.radius + other.radius)};
    const bool is_wrapped = one.pulley != 0 || other.pulley != 0;
    return is_wrapped ? meets_in<true>(families_[0], pair) : meets_in<false>(families_[0], pair);
  }

 private:
  static constexpr int kEnds = 3;  // that move, seen from the first

  struct Pair {
    Floats start, ends[kEnds];
    Lever levers[kEnds];
    float pulleys[2], radii;
  };

  // The carrier of one end, with a lane of a vector for each child of a group.
  struct Lanes {
    float frame[4][3][kBranches], shift[kBranches], turn[kBranches];

    void set(int lane, const Frame& own, Play play) {
      auto* to = frame;
      for (const Vector& row : {own.origin, own.x, own.y, own.z}) {
        (*to)[0][lane] = row.x, (*to)[1][lane] = row.y, (*to)[2][lane] = row.z;
        ++to;
      }
      shift[lane] = play.shift, turn[lane] = play.turn;
    }
    Floats row(int index, int lane) const {
      return {frame[index][0][lane], frame[index][1][lane], frame[index][2][lane]};
    }
    Floats placed(int lane, Floats at) const {
      return row(0, lane) + row(1, lane) * at.x + row(2, lane) * at.y + row(3, lane) * at.z;
    }
    Play play(int lane) const { return {shift[lane], turn[lane]}; }
  };

  struct Family {
    Lanes ends[kEnds];
    int count, within[kBranches];  // the family of each child's children, or 0 for a single pose
  };

  template <bool kWrapped>
  bool meets_in(const Family& family, const Pair& pair) const {
    const auto& [first, second, third] = family.ends;
    float spare[kBranches];
    for (int i = 0; i < kBranches; ++i) {
      const Floats start = second.placed(i, pair.ends[1]);
      Line p{pair.start, first.placed(i, pair.ends[0]) - pair.start};
      Line q{start, third.placed(i, pair.ends[2]) - start};
      if constexpr (kWrapped) {
        p = p.tangent(first.row(3, i), pair.pulleys[0]);
        q = q.tangent(third.row(3, i), pair.pulleys[1]);
      }
      const float strays =
          std::max(pair.levers[1].strays(second.play(i)), pair.levers[2].strays(third.play(i)));
      const float within = pair.radii + pair.levers[0].strays(first.play(i)) + strays;
      spare[i] = squared_gap(p, q) - within * within;
    }
    for (int i = 0; i < family.count; ++i) {
      if (!(spare[i] < 0)) continue;
      if (!family.within[i] || meets_in<kWrapped>(families_[family.within[i]], pair)) return true;
    }
    return false;
  }

  std::vector<Family> families_;
};

// In the first `poses`. The same pair often comes many times, from layouts in different layers.
inline void meet(const Scene& scene, int poses, const Segment* ones, const Segment* others,
                 std::size_t count, bool* found) {
  const auto bytes = [](const Segment& own) {
    return std::string_view(reinterpret_cast<const char*>(&own), sizeof own);
  };
  const std::hash<std::string_view> hash;
  std::map<std::array<double, 4>, Meetings> by_carriers;
  std::vector<std::size_t> earlier(2 * count + 1, count);  // the last pair with each hash
  for (std::size_t i = 0; i < count; ++i) {
    const Segment &one = ones[i], &other = others[i];
    std::size_t& slot = earlier[(hash(bytes(one)) * 31 + hash(bytes(other))) % earlier.size()];
    const std::size_t j = std::exchange(slot, i);
    if (j < count && bytes(ones[j]) == bytes(one) && bytes(others[j]) == bytes(other)) {
      found[i] = found[j];
      continue;
    }
    const std::array key{one.carrier[0], one.carrier[1], other.carrier[0], other.carrier[1]};
    found[i] =
        by_carriers.try_emplace(key, scene, one, other, poses).first->second.meet(one, other);
  }
}

}  // namespace sbfast::collision
