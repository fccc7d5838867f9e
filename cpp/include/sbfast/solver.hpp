// Solves a problem by damped Newton within bounds. Each thread needs a Solver of its own.
#pragma once

#include <cstddef>
#include <utility>

#include "sbfast/dispatch.hpp"
#include "sbfast/unrolled/trace.hpp"

namespace sbfast {

template <class Equations>
struct NewtonChoice {
  NewtonPrograms programs;
  Index width;
  Solving<Equations> solve;
};

inline NewtonChoice<Problem> choose_newton(const Problem& problem, const NewtonPlan& plan,
                                           Items items, InstructionSet set) {
  const NewtonPrograms programs =
      items == Items::kAcrossLanes ? unrolled::newton(problem, plan, set) : NewtonPrograms{};
  const Routines& chosen = routines(programs.step ? InstructionSet::kAvx2 : set);
  return {programs, chosen.width, chosen.solve};
}

inline NewtonChoice<sampled::Problem> choose_newton(const sampled::Problem& problem,
                                                    const NewtonPlan&, Items, InstructionSet set) {
  require(problem.program.weights == 0, "this program needs weights");
  const SampledRoutines& chosen = sampled_routines(set);
  return {{}, chosen.width, chosen.solve};
}

// It keeps a reference to the problem, and allocates only when it is built. Its linear algebra is
// dense in the smaller of the numbers of residuals and unknowns, which suits up to a few hundred.
template <class Equations>
class SolverOf {
 public:
  explicit SolverOf(const Equations& problem, Options options = {},
                    Items items = Items::kOneAtATime, InstructionSet set = best_instruction_set())
      : problem_(problem),
        options_(completed(std::move(options), problem.unknowns())),
        plan_(problem),
        choice_(choose_newton(problem, plan_, items, set)),
        solve_(items == Items::kAcrossLanes ? choice_.solve.wide : choice_.solve.narrow),
        scratch_(problem, plan_, items == Items::kAcrossLanes ? choice_.width : 1,
                 choice_.programs) {
    scratch_.set_limits(options_);
  }

  // Improves `x` in place. `given` may be null if nothing varies.
  Summary solve(double* x, const double* given = nullptr) {
    Summary summary{};
    solve({1, {x}, {given}, x, &summary});
    return summary;
  }

  void solve(const Solves& batch) {
    Queue queue{batch.count, batch.count};
    Share share(queue);
    solve(batch, share);
  }

  void solve(const Solves& batch, Share& share) {
    solve_(problem_, plan_, options_, scratch_, batch, share);
  }

  double operations_per_iteration() const { return plan_.operations; }

 private:
  const Equations& problem_;
  const Options options_;
  const NewtonPlan plan_;
  const NewtonChoice<Equations> choice_;
  typename Solving<Equations>::Solve* const solve_;
  NewtonScratchOf<Equations> scratch_;
};

using Solver = SolverOf<Problem>;

namespace sampled {
using Solver = SolverOf<sampled::Problem>;
}

}  // namespace sbfast
