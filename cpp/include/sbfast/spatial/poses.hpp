// Random poses of a tree, and how the entries of its bodies' relative rotations change in them.
#pragma once

#include <array>
#include <cmath>
#include <random>
#include <vector>

#include "sbfast/spatial/tree.hpp"

namespace sbfast::spatial {

using Rotation = std::array<Triple, 3>;  // its columns

constexpr Rotation kIdentity{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};

inline double dot(const Triple& a, const Triple& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

inline Triple cross(const Triple& a, const Triple& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

// The unit vector in the ground's frame along `local`.
inline Triple direction(const Rotation& frame, const Triple& local) {
  const double length = std::hypot(local[0], local[1], local[2]);
  Triple found{};
  for (Index i = 0; i < 9; ++i) found[i % 3] += frame[i / 3][i % 3] * local[i / 3] / length;
  return found;
}

// Turns the frame about a unit vector of the ground's frame, by Rodrigues' formula.
inline void turn(Rotation& frame, const Triple axis, double angle) {
  const double cosine = std::cos(angle), sine = std::sin(angle);
  for (Triple& column : frame) {
    const Triple side = cross(axis, column);
    const double along = dot(axis, column) * (1 - cosine);
    for (Index i = 0; i < 3; ++i) column[i] = column[i] * cosine + side[i] * sine + axis[i] * along;
  }
}

class Poses {
 public:
  Poses(const Tree& tree, Index count) : tree_(tree), frames_(count), first_dof_{0, 0} {
    for (Index body = 1; body < tree.bodies(); ++body) {
      first_dof_.push_back(first_dof_.back() + (tree.joints[body].is_ball ? 3 : 1));
    }
    std::mt19937 random;  // the standard fixes its numbers, but not those of its distributions
    const auto between = [&](Range range) {
      return range.low + (range.high - range.low) * std::ldexp(random() + 0.5, -32);
    };
    for (std::vector<Rotation>& frames : frames_) {
      frames.push_back(kIdentity);
      for (Index body = 1; body < tree.bodies(); ++body) {
        const Joint& joint = tree.joints[body];
        Rotation frame = frames[joint.parent];
        for (const Index i : {2, 1, 0}) turn(frame, frame[i], joint.rpy[i]);
        if (joint.is_ball) {  // these Euler angles spread evenly over all rotations
          turn(frame, frame[2], between({}));
          turn(frame, frame[1], std::acos(between({-1, 1})));
        }
        const Triple axis = joint.is_ball ? frame[2] : direction(frame, joint.axis);
        turn(frame, axis, between(joint.range));
        frames.push_back(frame);
      }
    }
  }

  std::size_t rows() const { return frames_.size() * first_dof_.back(); }

  // Adds the joint loads, pose by pose, of an energy that is `factor` times the dot product of two
  // bodies' axes. Those are given as rows of the stiffness matrix.
  void add_loads(Index first, Index second, double factor, double* loads) const {
    for (const std::vector<Rotation>& frames : frames_) {
      Index u = first / 3, v = second / 3;
      const Triple moment = cross(frames[u][first % 3], frames[v][second % 3]);
      while (u != v) {
        const double own = u > v ? factor : -factor;
        Index& body = u > v ? u : v;
        const Joint& joint = tree_.joints[body];
        for (Index dof = first_dof_[body]; dof < first_dof_[body + 1]; ++dof) {
          const Triple& local = joint.is_ball ? kIdentity[dof - first_dof_[body]] : joint.axis;
          loads[dof] += own * dot(direction(frames[body], local), moment);
        }
        body = joint.parent;
      }
      loads += first_dof_.back();
    }
  }

 private:
  const Tree& tree_;
  std::vector<std::vector<Rotation>> frames_;  // by pose and body
  std::vector<Index> first_dof_;               // by body, and then the count of all
};

}  // namespace sbfast::spatial
