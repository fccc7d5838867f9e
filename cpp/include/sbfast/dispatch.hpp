// The hot loops, compiled once for each instruction set and chosen at run time.
//
// Each copy has a namespace of its own, so the linker cannot put one in the place of another.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "sbfast/batch.hpp"
#include "sbfast/instruction_set.hpp"
#include "sbfast/newton_plan.hpp"
#include "sbfast/problem.hpp"
#include "sbfast/queue.hpp"
#include "sbfast/sampled/problem.hpp"
#include "sbfast/scratch.hpp"

namespace sbfast {

template <class Equations>
struct Solving {
  using Solve = void(const Equations&, const NewtonPlan&, const Options&,
                     NewtonScratchOf<Equations>&, const Solves&, Share&);
  Solve *narrow, *wide;
};

struct Routines {
  Index width;
  bool (*evaluate)(const Problem&, Scratch&, Scratch*, const Evaluations&, std::size_t,
                   std::size_t);
  Solving<Problem> solve;
};

struct SampledRoutines {
  Index width;
  bool (*run)(const sampled::Problem&, sampled::Memory&, const Evaluations&, std::size_t,
              std::size_t);
  bool (*run_weighted)(const sampled::Problem&, sampled::Memory&, const double*, const double*,
                       const double*, double*);
  Solving<sampled::Problem> solve;
};

namespace baseline {
#ifdef __GNUC__
using Lanes = double __attribute__((vector_size(16)));

inline Lanes root(Lanes square) { return Lanes{std::sqrt(square[0]), std::sqrt(square[1])}; }
inline double total(Lanes numbers) { return numbers[0] + numbers[1]; }

inline void transpose(Lanes* square) {
  const Lanes first{square[0][0], square[1][0]}, second{square[0][1], square[1][1]};
  square[0] = first;
  square[1] = second;
}

struct Picker {
  const std::uint8_t* at;
  Picker(const Octet& octet, Index i) : at(octet.picks + i) {}
  Lanes from(const double* window) const { return Lanes{window[at[0]], window[at[1]]}; }
};
#else
using Lanes = double;

inline Lanes root(Lanes square) { return std::sqrt(square); }
inline double total(Lanes number) { return number; }
inline void transpose(Lanes*) {}

struct Picker {
  const std::uint8_t* at;
  Picker(const Octet& octet, Index i) : at(octet.picks + i) {}
  Lanes from(const double* window) const { return window[*at]; }
};
#endif
#include "sbfast/simd/all.inl"
}  // namespace baseline

#ifdef SBFAST_X86
SBFAST_BEGIN_TARGET("avx2,fma")
namespace avx2 {
using Lanes = double __attribute__((vector_size(32)));

inline Lanes root(Lanes square) { return _mm256_sqrt_pd(square); }

inline double total(Lanes numbers) {
  const __m128d pair = _mm256_castpd256_pd128(numbers) + _mm256_extractf128_pd(numbers, 1);
  return pair[0] + pair[1];
}

inline void transpose(Lanes* square) {
  const Lanes even01 = _mm256_unpacklo_pd(square[0], square[1]);
  const Lanes odd01 = _mm256_unpackhi_pd(square[0], square[1]);
  const Lanes even23 = _mm256_unpacklo_pd(square[2], square[3]);
  const Lanes odd23 = _mm256_unpackhi_pd(square[2], square[3]);
  square[0] = _mm256_permute2f128_pd(even01, even23, 0x20);
  square[1] = _mm256_permute2f128_pd(odd01, odd23, 0x20);
  square[2] = _mm256_permute2f128_pd(even01, even23, 0x31);
  square[3] = _mm256_permute2f128_pd(odd01, odd23, 0x31);
}

struct Picker {
  __m256i at;
  Index four;
  Picker(const Octet& octet, Index i)
      : at(_mm256_cvtepu8_epi32(
            _mm_loadl_epi64(reinterpret_cast<const __m128i*>(octet.floats + 2 * i)))),
        four(octet.floats[2 * i] >> 3) {}
  Lanes from(const double* window) const {
    const __m256 floats = _mm256_castpd_ps(_mm256_loadu_pd(window + four));
    return _mm256_castps_pd(_mm256_permutevar8x32_ps(floats, at));
  }
};
#include "sbfast/simd/all.inl"
}  // namespace avx2
SBFAST_END_TARGET

SBFAST_BEGIN_TARGET("avx512f,avx512dq,avx512vl,avx2,fma")
namespace avx512 {
using Lanes = double __attribute__((vector_size(64)));

inline Lanes root(Lanes square) { return _mm512_maskz_sqrt_pd(0xff, square); }

inline double total(Lanes numbers) {
  return avx2::total(_mm512_maskz_extractf64x4_pd(0xf, numbers, 0) +
                     _mm512_maskz_extractf64x4_pd(0xf, numbers, 1));
}

// Three perfect shuffles of the rows transpose eight by eight.
inline void transpose(Lanes* square) {
  const __m512i low = _mm512_setr_epi64(0, 8, 1, 9, 2, 10, 3, 11);
  const __m512i high = _mm512_setr_epi64(4, 12, 5, 13, 6, 14, 7, 15);
  SBFAST_UNROLL
  for (int round = 0; round < 3; ++round) {
    Lanes shuffled[8];
    SBFAST_UNROLL
    for (int i = 0; i < 8; ++i) {
      shuffled[i] = _mm512_permutex2var_pd(square[i / 2], i % 2 ? high : low, square[i / 2 + 4]);
    }
    SBFAST_UNROLL
    for (int i = 0; i < 8; ++i) square[i] = shuffled[i];
  }
}

struct Picker {
  __m512i at;
  Picker(const Octet& octet, Index)
      : at(_mm512_maskz_cvtepu8_epi64(
            0xff, _mm_loadl_epi64(reinterpret_cast<const __m128i*>(octet.picks)))) {}
  Lanes from(const double* window) const {
    return _mm512_maskz_permutexvar_pd(0xff, at, _mm512_loadu_pd(window));
  }
};
#define SBFAST_AVX512
#include "sbfast/simd/all.inl"
#undef SBFAST_AVX512
}  // namespace avx512
SBFAST_END_TARGET
#endif

// Throws std::invalid_argument for a set that this processor lacks.
inline const Routines& routines(InstructionSet set) {
  require(set <= best_instruction_set(), "this processor lacks that instruction set");
#ifdef SBFAST_X86
  if (set == InstructionSet::kAvx512) return avx512::kRoutines;
  if (set == InstructionSet::kAvx2) return avx2::kRoutines;
#endif
  return baseline::kRoutines;
}

inline const SampledRoutines& sampled_routines(InstructionSet set) {
  require(set <= best_instruction_set(), "this processor lacks that instruction set");
#ifdef SBFAST_X86
  if (set == InstructionSet::kAvx512) return avx512::kSampledRoutines;
  if (set == InstructionSet::kAvx2) return avx2::kSampledRoutines;
#endif
  return baseline::kSampledRoutines;
}

}  // namespace sbfast
