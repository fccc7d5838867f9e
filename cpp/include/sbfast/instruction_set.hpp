// The vector instructions that this processor has, and how to compile for each set.
#pragma once

#if defined(__GNUC__) && defined(__x86_64__)
#define SBFAST_X86 1
#endif

#ifdef SBFAST_X86
#include <immintrin.h>
#endif

#define SBFAST_PRAGMA(text) _Pragma(#text)
#if defined(__clang__)
#define SBFAST_BEGIN_TARGET(set) \
  SBFAST_PRAGMA(clang attribute push(__attribute__((target(set))), apply_to = function))
#define SBFAST_END_TARGET SBFAST_PRAGMA(clang attribute pop)
#else
#define SBFAST_BEGIN_TARGET(set) SBFAST_PRAGMA(GCC push_options) SBFAST_PRAGMA(GCC target(set))
#define SBFAST_END_TARGET SBFAST_PRAGMA(GCC pop_options)
#endif
#ifdef __GNUC__
#define SBFAST_INLINE inline __attribute__((always_inline))
#define SBFAST_UNROLL SBFAST_PRAGMA(GCC unroll 12)
// Without the empty asm, GCC drops each call of a function that only prefetches.
#define SBFAST_PREFETCH(address)       \
  do {                                 \
    __builtin_prefetch(address, 0, 2); \
    __asm__ volatile("");              \
  } while (false)
#else
#define SBFAST_INLINE inline
#define SBFAST_UNROLL
#define SBFAST_PREFETCH(address) static_cast<void>(address)
#endif

namespace sbfast {

enum class InstructionSet { kBaseline, kAvx2, kAvx512 };

inline InstructionSet best_instruction_set() {
#ifdef SBFAST_X86
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl")) {
    return InstructionSet::kAvx512;
  }
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return InstructionSet::kAvx2;
#endif
  return InstructionSet::kBaseline;
}

}  // namespace sbfast
