// The balance equations of a linkage. It is constant once built, so threads can share it.
#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "sbfast/chain_plan.hpp"
#include "sbfast/jacobian_plan.hpp"
#include "sbfast/jacobian_stores.hpp"
#include "sbfast/linkage.hpp"
#include "sbfast/sweep_plan.hpp"
#include "sbfast/unrolled/program.hpp"

namespace sbfast {

enum class Jacobian { kWithout, kWith };

struct Problem {
  const Linkage linkage;
  const std::optional<ChainPlan> chain;
  const SweepPlan sweep;  // empty for a plain chain
  const JacobianPlan jacobian;
  const JacobianStores stores;
  struct {
    unrolled::LazyProgram evaluations[3], cost, step;  // unrolled/trace.hpp writes them
  } programs;

  // Throws std::invalid_argument for a faulty linkage. Without the Jacobian it takes O(N + n^2).
  explicit Problem(Linkage description, Jacobian wanted = Jacobian::kWith)
      : linkage(std::move(description)),
        chain(plan_chain(validated(linkage))),
        sweep(chain ? SweepPlan() : SweepPlan(linkage)),
        jacobian(wanted == Jacobian::kWith ? JacobianPlanner(linkage).plan() : JacobianPlan{}),
        stores(linkage, jacobian) {}

  Index unknowns() const { return linkage.unknowns; }
  Index varied() const { return linkage.varied; }
  Index residuals() const { return linkage.residuals(); }
  Index entries() const { return jacobian.entries(); }
  const std::vector<Index>& rows() const { return jacobian.rows; }
  const std::vector<Index>& columns() const { return jacobian.columns; }
  std::size_t numbers() const { return linkage.values.size(); }

  // The unknowns' values in the description.
  std::vector<double> start() const {
    return {linkage.values.begin(), linkage.values.begin() + unknowns()};
  }
};

}  // namespace sbfast
