// The options, the constant tables and the scratch of the damped Newton method.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <type_traits>
#include <vector>

#include "sbfast/groups.hpp"
#include "sbfast/problem.hpp"
#include "sbfast/sampled/problem.hpp"
#include "sbfast/scratch.hpp"

namespace sbfast {

constexpr double kFirstDamping = 0.05;    // times the squared residual
constexpr double kLeastDamping = 1e-290;  // keeps a pivot above zero
// Of the residuals' scale. Its square damps every step, or beside a root a column of mere rounding
// would take a step as long as any other.
constexpr double kRounding = 1e-12;
constexpr double kFirstGrowth = 4;   // of the damping after a failed step; it doubles with each one
constexpr double kMostEasing = 0.2;  // of the damping after a step that went as predicted
constexpr double kLeastPivot = 1e-14;    // of the diagonal: dependent equations leave rounding
constexpr double kLeastAdvance = 0.999;  // a solve has stalled unless its cost falls by this...
constexpr double kPatience = 12;         // ...in so many iterations
constexpr double kPolish = 1e-6;  // how far below the squared tolerance it goes while that is cheap

// The vectors go by unknown. Steps are measured in units of `absolute + relative * |x|`. Give a
// rate a small unit, such as 0.1 |x|, or it tends to zero while its points run off to infinity.
struct Options {
  std::vector<double> lower, upper;        // empty for none
  std::vector<double> absolute, relative;  // empty for ones
  double residual_scale = 1;               // the size of the residuals under the loads alone
  double tolerance = 1e-10;                // on the residuals' norm over that scale
  Index max_iterations = 200;
};

// Fills in the defaults, and throws std::invalid_argument for what makes no sense.
inline Options completed(Options options, Index unknowns) {
  const auto complete = [&](std::vector<double>& numbers, double fallback) {
    if (numbers.empty()) numbers.assign(unknowns, fallback);
    require(numbers.size() == static_cast<std::size_t>(unknowns),
            "lower, upper, absolute and relative need one number for each unknown");
  };
  const double infinity = std::numeric_limits<double>::infinity();
  complete(options.lower, -infinity);
  complete(options.upper, infinity);
  complete(options.absolute, 1);
  complete(options.relative, 1);
  for (Index i = 0; i < unknowns; ++i) {
    require(options.lower[i] <= options.upper[i] && options.lower[i] < infinity &&
                options.upper[i] > -infinity,
            "lower and upper leave an unknown no room");
    require(options.absolute[i] > 0 && options.relative[i] >= 0 &&
                options.absolute[i] + options.relative[i] < infinity,
            "absolute must be positive, and relative cannot be negative");
  }
  require(options.residual_scale > 0 && options.residual_scale < infinity,
          "residual_scale must be positive");
  require(options.tolerance >= 0 && options.max_iterations >= 0,
          "tolerance and max_iterations cannot be negative");
  return options;
}

// A step solves the smaller of two normal equations, (J J') y = r or (J' J) s = J' r. Either
// matrix is a sum of outer products, of the Jacobian's columns or of its rows: its `lines`.
struct NewtonPlan {
  struct Entry {
    Index entry, place;  // in the Jacobian's values, and along its line
  };

  bool by_columns;
  Index order;
  Groups<Entry> lines;
  double operations;  // in one iteration, roughly

  template <class Equations>
  explicit NewtonPlan(const Equations& problem)
      : by_columns(problem.residuals() <= problem.unknowns()),
        order(std::min(problem.residuals(), problem.unknowns())) {
    const std::vector<Index>& line = by_columns ? problem.columns() : problem.rows();
    const std::vector<Index>& place = by_columns ? problem.rows() : problem.columns();
    const Groups<Index> by_place(order, [&](auto add) {
      for (Index entry = 0; entry < problem.entries(); ++entry) add(place[entry], entry);
    });
    lines = Groups<Entry>(std::max(problem.residuals(), problem.unknowns()), [&](auto add) {
      for (Index at = 0; at < order; ++at) {
        for (Index entry : by_place[at]) add(line[entry], Entry{entry, at});
      }
    });
    operations = 200 + std::pow(order, 3) / 6 + 10.0 * (problem.entries() + problem.residuals());
    for (Index at = 0; at < lines.size(); ++at) operations += std::pow(lines[at].size(), 2) / 2;
  }
};

// The two halves of an iteration, unrolled: both, or neither. unrolled/trace.hpp writes them.
struct NewtonPrograms {
  const unrolled::Program *cost = nullptr, *step = nullptr;
};

template <class T>
struct Limits {
  T lower, upper, absolute, relative;
};

template <class Equations>
struct NewtonScratchOf {
  static constexpr bool kIsPlanar = std::is_same_v<Equations, Problem>;

  Index width;
  NewtonPrograms programs;
  std::conditional_t<kIsPlanar, Scratch, sampled::Trial> trial;
  Buffer trial_r;
  Buffer x, r, jacobian;                 // at the best point so far
  Buffer limits, gradient, reach, step;  // by unknown
  Buffer predicted;                      // by residual
  Buffer matrix, line, solution, spills;

  NewtonScratchOf(const Equations& problem, const NewtonPlan& plan, Index lanes,
                  NewtonPrograms unrolled = {})
      : width(lanes),
        programs(unrolled),
        trial(problem, width),
        trial_r(problem.residuals(), width),
        x(problem.unknowns(), width),
        r(problem.residuals(), width),
        jacobian(problem.entries(), width),
        limits(std::size_t{4} * problem.unknowns(), width),
        gradient(problem.unknowns(), width),
        reach(problem.unknowns(), width),
        step(problem.unknowns(), width),
        predicted(problem.residuals(), width),
        matrix(std::size_t{1} * plan.order * (plan.order + 1) / 2, width),
        line(plan.order, width),
        solution(plan.order, width),
        spills(programs.step ? std::max(programs.cost->spills(), programs.step->spills()) : 0,
               width) {
    if constexpr (kIsPlanar) {
      jacobian.fill(problem.jacobian.constants.data(), problem.entries(), width);
    }
  }

  void set_limits(const Options& options) {
    for (std::size_t i = 0; i < options.lower.size(); ++i) {
      const double four[] = {options.lower[i], options.upper[i], options.absolute[i],
                             options.relative[i]};
      limits.fill(four, 4, width, 4 * i);
    }
  }
};

using NewtonScratch = NewtonScratchOf<Problem>;

}  // namespace sbfast
