// The search engine: every trial of a batch descends by itself, so threads change no result.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstring>
#include <functional>
#include <limits>
#include <numeric>
#include <utility>
#include <vector>

#include "sbfast/descent/workspace.hpp"
#include "sbfast/instruction_set.hpp"
#include "sbfast/queue.hpp"

namespace sbfast::descent {

namespace baseline {
#ifdef __GNUC__
using Lanes = double __attribute__((vector_size(16)));
SBFAST_INLINE Lanes root(Lanes square) { return Lanes{std::sqrt(square[0]), std::sqrt(square[1])}; }
#else
using Lanes = double;
#endif
#include "sbfast/descent/all.inl"
}  // namespace baseline

#ifdef SBFAST_X86
SBFAST_BEGIN_TARGET("avx2,fma")
namespace avx2 {
using Lanes = double __attribute__((vector_size(32)));
SBFAST_INLINE Lanes root(Lanes square) { return _mm256_sqrt_pd(square); }
#include "sbfast/descent/all.inl"
}  // namespace avx2
SBFAST_END_TARGET
#endif

// `report` is told how many trials have begun, and returns true to stop. So does this, if it did.
inline bool minimise(const Rig& rig, const Aim& aim, const Batch& batch, int threads,
                     InstructionSet set, const std::function<bool(std::size_t)>& report) {
  auto* descend = &baseline::descend;
#ifdef SBFAST_X86
  if (set != InstructionSet::kBaseline) descend = &avx2::descend;
#else
  static_cast<void>(set);
#endif
  const std::size_t used = std::clamp<std::size_t>(batch.count, 1, std::max(threads, 1));
  Queue queue{batch.count, std::clamp<std::size_t>(batch.count / (64 * used), 1, 16)};
  const Interrupt interrupt = [&] { return report(std::min(queue.next.load(), batch.count)); };
  return !run_on_threads(queue, static_cast<int>(used), interrupt, [&](int, Share& share) {
    Workspace workspace(rig, aim, batch);
    for (std::size_t item, end; !share.stopped(1e4) && share.take(item, end);) {
      for (; item < end; ++item) descend(workspace, item, share);
    }
  });
}

}  // namespace sbfast::descent
