// The numbers of a description: constant, unknown or varied.
#pragma once

#include <vector>

#include "sbfast/linkage.hpp"

namespace sbfast {

// A constant, or a handle from a builder's `unknown` or `varied`. One may be used many times.
struct Number {
  enum Kind { kUnknown, kVaried, kConstant };

  Number(double constant) : value(constant) {}
  Number(Kind its_kind, Index its_index) : kind(its_kind), index(its_index) {}

  Kind kind = kConstant;
  Index index = kNone;  // its place in `x` or in `given`
  double value = 0;
};

// What the builders of the plane and of space share.
class BuilderBase {
 public:
  Number unknown(double start = 0) { return add_value(Number::kUnknown, start); }
  Number varied(double usual) { return add_value(Number::kVaried, usual); }

 protected:
  // Until it is known how many there are of each kind, a place holds both kind and index.
  Index place(Number number) {
    if (number.kind == Number::kConstant) number = add_value(number.kind, number.value);
    require(number.index >= 0 && number.index < static_cast<Index>(values_[number.kind].size()),
            "an unknown or a varied number comes from another Builder");
    return number.index * kKinds + number.kind;
  }

  // Fills in `values`, `unknowns` and `varied`. Returns what turns places into places in `values`.
  template <class Description>
  auto lay_out(Description& description) const {
    Index starts[kKinds];
    std::vector<double>& values = description.values;
    for (Index kind = 0; kind < kKinds; ++kind) {
      starts[kind] = static_cast<Index>(values.size());
      values.insert(values.end(), values_[kind].begin(), values_[kind].end());
    }
    description.unknowns = starts[Number::kVaried];
    description.varied = starts[Number::kConstant] - description.unknowns;
    return
        [starts](auto&... places) { ((places = starts[places % kKinds] + places / kKinds), ...); };
  }

 private:
  static constexpr Index kKinds = 3;

  Number add_value(Number::Kind kind, double value) {
    values_[kind].push_back(value);
    return {kind, static_cast<Index>(values_[kind].size()) - 1};
  }

  std::vector<double> values_[kKinds];
};

}  // namespace sbfast
