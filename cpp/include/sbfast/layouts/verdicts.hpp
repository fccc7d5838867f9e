// Refute a layout by its forced zeros, or find a root in one of the cases that they leave.
#pragma once

#include <algorithm>
#include <cstdint>

#include "sbfast/layouts/cases.hpp"
#include "sbfast/layouts/roots.hpp"

namespace sbfast::layouts {

enum Finding : std::int64_t {
  kRoot,
  kRefuted,
  kStanding,        // a case has independent equations, but no root was found
  kOverdetermined,  // no case that was seen has
};

struct Effort {
  std::int64_t steps;  // of the search for cases
  bool any_case;       // whether to seek roots in overdetermined cases too
  std::int64_t starts;
  const double* rates;    // (starts, springs)
  const Complex* points;  // (starts, springs, 2)
};

struct Outcome {
  std::int64_t finding;
  std::int64_t detail;  // the start that led to the root, or the cell at which the first case fell
  std::int64_t fallen;  // how many cases did
};

// `cases` has been set to the layout. With no starts, the first case that stands ends the search.
inline Outcome examine(Cases& cases, RootFinder& finder, const Stamp* stamps, int springs,
                       const Effort& effort, Complex* root) {
  for (std::int64_t start = 0;; ++start) {
    const Cases::Step step = cases.search(effort.steps, effort.any_case);
    if (step == Cases::kNoMore && !cases.stood()) return {kRefuted, cases.broken(), cases.fallen()};
    if (step != Cases::kCase) return {start ? kStanding : kOverdetermined, 0, 0};
    if (start == effort.starts) return {kStanding, 0, 0};
    std::copy_n(effort.points + 2 * springs * start, 2 * springs, root);
    finder.set(stamps, cases.shapes(), springs);
    if (finder.solve(effort.rates + springs * start, root)) return {kRoot, start, 0};
  }
}

}  // namespace sbfast::layouts
