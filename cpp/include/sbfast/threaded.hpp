// Batches on several threads. The answers do not depend on how many.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>

#include "sbfast/evaluator.hpp"
#include "sbfast/queue.hpp"
#include "sbfast/solver.hpp"

namespace sbfast {

struct Threads {
  int most = 1;
  Interrupt interrupt = {};
  InstructionSet set = best_instruction_set();

  // A thread is started only for work that outweighs starting it.
  int for_operations(double operations) const {
    return static_cast<int>(std::clamp(operations / 5e5, 1.0, std::max(most, 1) + 0.0));
  }
};

enum class Outcome { kDone, kNotFinite, kInterrupted };

// The caller's thread works with `own`, an Evaluator of the same problem.
template <class Equations, class Own>
Outcome evaluate_batch(const Equations& problem, Own& own, const Evaluations& batch,
                       const Threads& threads) {
  const std::size_t per_item =
      problem.numbers() + problem.residuals() + (batch.values ? problem.entries() : 0);
  // Runs are whole sets of lanes, so each item takes the same route on any number of threads.
  Queue queue{batch.count, per_item > 100'000 ? 1 : 8 * (1 + 10'000 / per_item)};
  std::atomic<bool> finite{true};
  const auto work = [&](Own& evaluator, Share& share) {
    for (std::size_t begin, end; share.take(begin, end);) {
      if (!evaluator.evaluate(batch, begin, end)) finite = false;
      if (share.stopped(static_cast<double>((end - begin) * per_item))) break;
    }
  };
  const int count = threads.for_operations(0.5 * batch.count * per_item);
  const bool done = run_on_threads(queue, count, threads.interrupt, [&](int thread, Share& share) {
    if (thread == 0) return work(own, share);
    Own evaluator(problem, threads.set);
    work(evaluator, share);
  });
  return !done ? Outcome::kInterrupted : finite ? Outcome::kDone : Outcome::kNotFinite;
}

template <class Equations>
Outcome solve_batch(const Equations& problem, const Options& options, const Solves& batch,
                    const Threads& threads) {
  const Items items = batch.count > 1 ? Items::kAcrossLanes : Items::kOneAtATime;
  SolverOf<Equations> own(problem, options, items, threads.set);
  Queue queue{batch.count, std::clamp<std::size_t>(batch.count / 128, 1, 64)};
  const std::size_t sets_of_lanes = (batch.count + 7) / 8;
  const int count = static_cast<int>(std::min<std::size_t>(
      sets_of_lanes, threads.for_operations(10 * own.operations_per_iteration() * sets_of_lanes)));
  const bool done = run_on_threads(queue, count, threads.interrupt, [&](int thread, Share& share) {
    if (thread == 0) return own.solve(batch, share);
    SolverOf<Equations>(problem, options, items, threads.set).solve(batch, share);
  });
  return done ? Outcome::kDone : Outcome::kInterrupted;
}

}  // namespace sbfast
