// Describe a planar linkage in C++, in SI units.
#pragma once

#include "sbfast/builder_base.hpp"
#include "sbfast/linkage.hpp"

namespace sbfast {

// In a body's frame, whose origin is that body's joint.
struct Vector {
  Number x, y;
};

class Builder : public BuilderBase {
 public:
  explicit Builder(Vector gravity = {0.0, -9.81}) : gravity_(point(gravity)) {
    add_link(kNone, {0.0, 0.0});
  }

  // Returns the new body. `joint` is in the parent's frame.
  Index add_link(Index parent, Vector joint) {
    linkage_.parents.push_back(parent);
    linkage_.offsets.push_back(point(joint));
    return linkage_.bodies() - 1;
  }

  // A link's own mass, a payload or a counterweight.
  void add_mass(Index body, Number mass, Vector at) {
    linkage_.loads.push_back({kGround, body, place(mass), gravity_, point(at)});
  }

  // The force is constant in the frame of `source`, which exerts it.
  void add_force(Index body, Vector force, Vector at, Index source = kGround) {
    linkage_.loads.push_back({source, body, place(1.0), point(force), point(at)});
  }

  void add_spring(Index from, Index to, Number rate, Vector a, Vector b) {
    linkage_.springs.push_back({from, to, place(rate), point(a), point(b)});
  }

  Linkage build() const {
    Linkage linkage = linkage_;
    const auto settle = lay_out(linkage);
    for (Point& offset : linkage.offsets) settle(offset.x, offset.y);
    for (Spring& it : linkage.springs) settle(it.rate, it.a.x, it.a.y, it.b.x, it.b.y);
    for (Load& it : linkage.loads) settle(it.weight, it.force.x, it.force.y, it.at.x, it.at.y);
    return linkage;
  }

 private:
  Point point(Vector vector) { return {place(vector.x), place(vector.y)}; }

  Linkage linkage_;
  Point gravity_;
};

}  // namespace sbfast
