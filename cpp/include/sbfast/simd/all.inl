// Every hot loop, for the Lanes, their functions and the Picker of the namespace that includes
// this.

// clang-format off
#include "sbfast/simd/lanes.inl"
#include "sbfast/simd/complex.inl"
#include "sbfast/simd/residual.inl"
#include "sbfast/simd/chain.inl"
#include "sbfast/simd/evaluate.inl"
#include "sbfast/simd/program.inl"
#include "sbfast/simd/cholesky.inl"
#include "sbfast/simd/step.inl"
#include "sbfast/simd/newton.inl"
// clang-format on

constexpr Routines kRoutines{kWidth<Lanes>, evaluate, {solve<double>, solve<Lanes>}};
constexpr SampledRoutines kSampledRoutines{
    kWidth<Lanes>, run, run_weighted, {solve<double>, solve<Lanes>}};
