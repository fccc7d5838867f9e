// Describe a tree of hinges and balls in C++, in SI units.
#pragma once

#include "sbfast/builder_base.hpp"
#include "sbfast/spatial/tree.hpp"

namespace sbfast::spatial {

// In a body's frame, whose origin is that body's joint.
struct Vector {
  Number x, y, z;
};

class Builder : public BuilderBase {
 public:
  explicit Builder(Vector gravity = {0.0, 0.0, -9.81}) : gravity_(point(gravity)) {
    add_ball(kNone, {0.0, 0.0, 0.0});
  }

  // Returns the new body. `joint` is in the parent's frame, and `axis` in that turned by `rpy`.
  Index add_hinge(Index parent, Vector joint, Triple axis, Triple rpy = {}, Range range = {}) {
    tree_.joints.push_back({parent, point(joint), false, axis, rpy, range});
    return tree_.bodies() - 1;
  }

  Index add_ball(Index parent, Vector joint) {
    tree_.joints.push_back({parent, point(joint), true, {}, {}, {}});
    return tree_.bodies() - 1;
  }

  // A link's own mass, a payload or a counterweight.
  void add_mass(Index body, Number mass, Vector at) {
    tree_.loads.push_back({kGround, body, place(mass), gravity_, point(at)});
  }

  // The force is constant in the frame of `source`, which exerts it.
  void add_force(Index body, Vector force, Vector at, Index source = kGround) {
    tree_.loads.push_back({source, body, place(1.0), point(force), point(at)});
  }

  void add_spring(Index from, Index to, Number rate, Vector a, Vector b) {
    tree_.springs.push_back({from, to, place(rate), point(a), point(b)});
  }

  Tree build() const {
    Tree tree = tree_;
    const auto settle = lay_out(tree);
    const auto settle_points = [&](auto&... at) { (settle(at[0], at[1], at[2]), ...); };
    for (Joint& it : tree.joints) settle_points(it.origin);
    for (Spring& it : tree.springs) {
      settle(it.rate);
      settle_points(it.a, it.b);
    }
    for (Load& it : tree.loads) {
      settle(it.weight);
      settle_points(it.force, it.at);
    }
    return tree;
  }

 private:
  Point point(Vector vector) { return {place(vector.x), place(vector.y), place(vector.z)}; }

  Tree tree_;
  Point gravity_;
};

}  // namespace sbfast::spatial
