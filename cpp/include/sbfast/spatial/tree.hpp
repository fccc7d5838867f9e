// A tree of hinges and balls in space, with its springs and loads, and the terms of its energy.
#pragma once

#include <array>
#include <cmath>
#include <vector>

#include "sbfast/linkage.hpp"

namespace sbfast::spatial {

using Triple = std::array<double, 3>;
using Point = std::array<Index, 3>;  // places in Tree::values

constexpr double kHalfTurn = 3.141592653589793;

struct Range {
  double low = -kHalfTurn, high = kHalfTurn;
};

struct Joint {
  Index parent;
  Point origin;  // in the parent's frame
  bool is_ball;
  Triple axis, rpy;  // as in URDF
  Range range;
};

// A zero-free-length spring from point `a` of body `from` to point `b` of body `to`.
struct Spring {
  Index from, to, rate;
  Point a, b;
};

// `weight` times `force` acts on `body`, and is constant in the frame of `source`.
struct Load {
  Index source, body, weight;
  Point force, at;
};

struct Tree {
  std::vector<Joint> joints;  // by body, the ground first; parents come before their children
  std::vector<Spring> springs;
  std::vector<Load> loads;
  std::vector<double> values;  // the unknowns, then the varied values, then all others
  Index unknowns = 0, varied = 0;

  Index bodies() const { return static_cast<Index>(joints.size()); }
};

// Throws std::invalid_argument unless every index is in range, so that no later step need check.
inline const Tree& validated(const Tree& tree) {
  require(tree.joints.size() >= 2 && tree.joints.size() <= kMostBodies,
          "joints: give the ground and from 1 to 19,999 links");
  const auto places = static_cast<std::int64_t>(tree.values.size());
  require(tree.unknowns >= 0 && tree.varied >= 0 && tree.varied <= places - tree.unknowns,
          "unknowns and varied must be counts of the leading values");
  const auto is_body = [&](Index body) { return body >= 0 && body < tree.bodies(); };
  const auto is_value = [&](Index place) { return place >= 0 && place < places; };
  const auto is_point = [&](Point at) {
    return is_value(at[0]) && is_value(at[1]) && is_value(at[2]);
  };
  for (double value : tree.values) require(std::isfinite(value), "values: one is not finite");
  for (Index body = 1; body < tree.bodies(); ++body) {
    const auto& [parent, origin, is_ball, axis, rpy, range] = tree.joints[body];
    require(parent >= 0 && parent < body && is_point(origin),
            "joints: a parent is no earlier body, or a value is out of range");
    const double length = std::hypot(axis[0], axis[1], axis[2]);
    require(std::isfinite(length + rpy[0] + rpy[1] + rpy[2] + (range.high - range.low)) &&
                (is_ball || length > 0) && range.low <= range.high,
            "joints: an axis is zero, a range is reversed, or a number is not finite");
  }
  for (const Spring& it : tree.springs) {
    require(
        is_body(it.from) && is_body(it.to) && is_value(it.rate) && is_point(it.a) && is_point(it.b),
        "springs: a body or a value is out of range");
  }
  for (const Load& it : tree.loads) {
    require(is_body(it.source) && is_body(it.body) && is_value(it.weight) && is_point(it.force) &&
                is_point(it.at),
            "loads: a body or a value is out of range");
  }
  return tree;
}

// One coordinate of a vector that is fixed in a body.
struct Piece {
  Index body, axis, place;
  double sign;

  Index row() const { return 3 * body + axis; }  // of the stiffness matrix
};

inline void add_pieces(std::vector<Piece>& pieces, Index body, Point at, double sign) {
  for (Index axis = 0; axis < 3; ++axis) pieces.push_back({body, axis, at[axis], sign});
}

// The pieces from the origin of one body to point `at` of another.
inline std::vector<Piece> path(const Tree& tree, Index from, Index to, Point at) {
  std::vector<Piece> pieces;
  add_pieces(pieces, to, at, 1);
  while (from != to) {
    const double sign = from > to ? -1 : 1;
    Index& lower = from > to ? from : to;
    const Joint& joint = tree.joints[lower];
    add_pieces(pieces, joint.parent, joint.origin, sign);
    lower = joint.parent;
  }
  return pieces;
}

// Calls add(factor, size, first, second) for each term of the energy. The term is `factor` times
// values[size] times the dot product of the two pieces.
template <class Add>
void for_each_term(const Tree& tree, Add add) {
  for (const Spring& spring : tree.springs) {
    std::vector<Piece> line = path(tree, spring.from, spring.to, spring.b);
    add_pieces(line, spring.from, spring.a, -1);
    for (const Piece& first : line) {
      for (const Piece& second : line) {
        add(first.sign * second.sign / 2, spring.rate, first, second);
      }
    }
  }
  for (const Load& load : tree.loads) {
    std::vector<Piece> force;
    add_pieces(force, load.source, load.force, 1);
    for (const Piece& second : path(tree, load.source, load.body, load.at)) {
      for (const Piece& first : force) add(-second.sign, load.weight, first, second);
    }
  }
}

}  // namespace sbfast::spatial
