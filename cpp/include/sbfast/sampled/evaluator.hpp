// Runs a problem's program. Each thread needs an Evaluator of its own.
#pragma once

#include <cstddef>

#include "sbfast/dispatch.hpp"
#include "sbfast/sampled/problem.hpp"

namespace sbfast::sampled {

// It keeps a reference to the problem, and allocates only when it is built.
class Evaluator {
 public:
  explicit Evaluator(const Problem& problem, InstructionSet set = best_instruction_set(),
                     Items = Items::kAcrossLanes)
      : problem_(problem), routines_(sampled_routines(set)), memory_(problem, routines_.width) {}

  // `given` may be null if nothing varies, and `values` if the Jacobian is not wanted. Each
  // overload returns whether all its input was finite.
  bool evaluate(const double* x, const double* given, double* r, double* values) {
    return evaluate({1, {x}, {given}, r, values});
  }

  bool evaluate(const Evaluations& batch) { return evaluate(batch, 0, batch.count); }

  bool evaluate(const Evaluations& batch, std::size_t begin, std::size_t end) {
    require(problem_.program.weights == 0, "this program needs weights");
    return routines_.run(problem_, memory_, batch, begin, end);
  }

  // For a program that takes weights too, such as the multipliers of a Hessian.
  bool weighted(const double* x, const double* given, const double* weights, double* out) {
    return routines_.run_weighted(problem_, memory_, x, given, weights, out);
  }

 private:
  const Problem& problem_;
  const SampledRoutines& routines_;
  Memory memory_;
};

}  // namespace sbfast::sampled
