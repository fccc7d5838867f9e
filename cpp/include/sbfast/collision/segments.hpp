// Whether a segment between two carriers comes too near an obstacle, or another segment.
#pragma once

#include "sbfast/collision/scene.hpp"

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

inline Line line_of(const Scene& scene, const Segment& own, int pose) {
  const Frame& first = scene.frames[static_cast<std::size_t>(own.carrier[0]) * scene.poses + pose];
  const Frame& second = scene.frames[static_cast<std::size_t>(own.carrier[1]) * scene.poses + pose];
  const Vector start = first.placed(own.end[0]), along = second.placed(own.end[1]) - start;
  if (own.pulley == 0) return {start, along};
  const double square = std::max(dot(along, along), own.pulley * own.pulley);
  const double run = std::sqrt(square - own.pulley * own.pulley);
  return {start, (along * run - cross(second.z, along) * own.pulley) * (run / square)};
}

// It walks along the line by the distance that is left, but by no less than this share of it all.
constexpr double kLeastStride = 1.0 / 128;

inline bool hits(const Scene& scene, const Segment& own, const Encounter& met) {
  const Obstacle& obstacle = scene.obstacles[met.obstacle];
  const Frame& frame = scene.placed[std::size_t{1} * met.obstacle * scene.poses + met.pose];
  const Line line = line_of(scene, own, met.pose);
  const Vector start = frame.seen(line.start), along = frame.along_axes(line.along);
  const double length = norm(along) + 1e-12;
  for (double share = 0; share <= 1;) {
    const double enough = own.radius + length * (1 - share);
    const double spare = distance(scene, obstacle, start + along * share, enough) - own.radius;
    if (!(spare >= 0)) return true;
    share += std::max(spare / length, kLeastStride);
  }
  return false;
}

// `last` is the encounter that stopped the segment before, which often stops this one too.
inline bool blocked(const Scene& scene, const Encounter* encounters, std::size_t count,
                    const Segment& own, std::size_t& last) {
  const double low = std::min(own.end[0].z, own.end[1].z) - own.radius;
  const double high = std::max(own.end[0].z, own.end[1].z) + own.radius;
  const auto stops = [&](const Encounter& met) {
    return !(met.low > high || met.high < low) && hits(scene, own, met);
  };
  if (last < count && stops(encounters[last])) return true;
  for (std::size_t index = 0; index < count; ++index) {
    if (!stops(encounters[index])) continue;
    last = index;
    return true;
  }
  return false;
}

// In the first `poses`. Closest points as in Ericson (2005), section 5.1.9.
inline bool meet(const Scene& scene, const Segment& one, const Segment& other, int poses) {
  const double within = one.radius + other.radius;
  const bool rigid = one.carrier[0] == one.carrier[1] && other.carrier[0] == other.carrier[1] &&
                     one.carrier[0] == other.carrier[0];
  for (int pose = 0; pose < (rigid ? std::min(poses, 1) : poses); ++pose) {
    const Line p = line_of(scene, one, pose), q = line_of(scene, other, pose);
    const Vector apart = p.start - q.start;
    const double a = dot(p.along, p.along) + 1e-30, e = dot(q.along, q.along) + 1e-30;
    const double b = dot(p.along, q.along), c = dot(p.along, apart), f = dot(q.along, apart);
    double s = clamped((b * f - c * e) / std::max(a * e - b * b, 1e-14 * a * e), 0, 1);
    const double t = clamped((b * s + f) / e, 0, 1);
    s = clamped((b * t - c) / a, 0, 1);
    const Vector between = apart + p.along * s - q.along * t;
    if (dot(between, between) < within * within) return true;
  }
  return false;
}

}  // namespace sbfast::collision
