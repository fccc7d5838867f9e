// The programs of a small problem: the loops of simd/, run once on Traced numbers.
#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <vector>

#include "sbfast/dispatch.hpp"
#include "sbfast/unrolled/program.hpp"

namespace sbfast::unrolled {

// Past these sizes the code outgrows the processor's caches, and the loops are as fast.
constexpr std::size_t kMostEvaluatedNumbers = 16'000;
constexpr double kMostStepOperations = 30'000;

constexpr Index kMostWaitingOrder = 12;  // a larger matrix has work enough between its pivots
constexpr Index kTracedWidth = baseline::kWidth<Traced>;

inline bool runs_on(InstructionSet set) { return kAvailable && set >= InstructionSet::kAvx2; }

inline void load_all(Tape& tape, Index array, Index count, Traced* out) {
  for (Index i = 0; i < count; ++i) out[i] = {tape, tape.load({array, kLanes * i})};
}

inline void store_all(Tape& tape, const Traced* in, Index count, Index array) {
  for (Index i = 0; i < count; ++i) tape.store(in[i].on(tape), {array, kLanes * i});
}

// The linkage's values as constants, and the number 1.
inline Traced* set_values(const Linkage& linkage, Scratch& scratch) {
  Traced* const values = scratch.values.as<Traced>();
  *std::copy(linkage.values.begin(), linkage.values.end(), values) = 1;
  return values;
}

// Reads a row of `width` numbers for each lane.
inline void load_rows(Tape& tape, Index array, Index width, Traced* out) {
  if (width == 1) return load_all(tape, array, 1, out);
  for (Index next = 0; next < width; next += 2) {
    const Index i = std::min(next, width - 2);  // the last pair may overlap the one before
    const Index even = tape.add({Op::kLoadHalves, 0, 0, 0, {array, i}, 2 * width + i});
    const Index odd = tape.add({Op::kLoadHalves, 0, 0, 0, {array, width + i}, 3 * width + i});
    out[i] = {tape, tape.add({Op::kEvens, even, odd})};
    out[i + 1] = {tape, tape.add({Op::kOdds, even, odd})};
  }
}

using Square = std::array<Index, kLanes>;  // kLanes numbers in a row, for each item

inline Square transposed(Tape& tape, const Traced* in) {
  Square lanes, out;
  if (std::none_of(in, in + kLanes, [](const Traced& it) { return it.node; })) {
    const double numbers[] = {in[0].number, in[1].number, in[2].number, in[3].number};
    out.fill(tape.constant_lanes(numbers));
    return out;
  }
  for (Index k = 0; k < kLanes; ++k) lanes[k] = in[k].on(tape);
  for (const Index odd : {0, 1}) {
    const Op op = odd ? Op::kOdds : Op::kEvens;
    const Index low = tape.add({op, lanes[0], lanes[1]}), high = tape.add({op, lanes[2], lanes[3]});
    out[odd] = tape.add({Op::kLowHalves, low, high});
    out[odd + 2] = tape.add({Op::kHighHalves, low, high});
  }
  return out;
}

// Entries that are linear in two neighbouring unknowns need no transposing, in or out.
inline std::optional<Square> picked(Tape& tape, const Problem& problem, Index entry) {
  const JacobianPlan& plan = problem.jacobian;
  const Index window = window_of(problem.linkage, plan, entry - plan.fixed(), kLanes, 2);
  if (window == kNone) return std::nullopt;
  double factors[kLanes];
  Index picks = 0;
  for (Index k = 0; k < kLanes; ++k) {
    const Product& product = plan.products[entry - plan.fixed() + k];
    factors[k] = product.factor;
    picks |= (product.first - window) << k;
  }
  const Index factor = tape.constant_lanes(factors);
  const Index constant = tape.constant_lanes(&plan.constants[entry]);
  const bool bare =
      std::count(&plan.constants[entry], &plan.constants[entry] + kLanes, 0) == kLanes;
  Square out;
  for (Index item = 0; item < kLanes; ++item) {
    const Index x = tape.add({Op::kLoadTwice, 0, 0, 0, {0, item * problem.unknowns() + window}});
    const Index moved = tape.add({Op::kPermute, x, 0, 0, {}, picks});
    out[item] = tape.add({bare ? Op::kMultiply : Op::kAbPlusC, moved, factor, bare ? 0 : constant});
  }
  return out;
}

// Writes the numbers from `first` to `end` of each item's row. square(i) gives those from i on.
template <class Squares>
void store_rows(Tape& tape, Index array, Index first, Index end, Squares square) {
  const Index width = tape.strides[array] / kLanes;
  constexpr std::size_t kRun = 4;  // stores to one row that follow one another merge in the cache
  for (Index next = first; next < end;) {
    std::vector<std::pair<Index, Square>> run;
    for (; next < end && run.size() < kRun; next += kLanes) {
      const Index i = std::max(0, std::min(next, end - kLanes));
      run.emplace_back(i, square(i));
    }
    for (Index item = 0; item < kLanes; ++item) {
      for (const auto& [i, out] : run) tape.store(out[item], {array, item * width + i});
    }
  }
}

// The rows of two items hold a whole number of vectors, so every store can be aligned.
inline void store_residuals(Tape& tape, const std::vector<Traced>& r, Index array) {
  const Index pairs = static_cast<Index>(r.size()) / 2;
  std::vector<Index> halves(2 * pairs);  // low for the first two items, and high for the others
  for (Index i = 0; i < pairs; ++i) {
    const Index re = r[2 * i].on(tape), im = r[2 * i + 1].on(tape);
    halves[i] = tape.add({Op::kEvens, re, im});
    halves[pairs + i] = tape.add({Op::kOdds, re, im});
  }
  for (Index next = 0; next < pairs; ++next) {
    const Index i = next % 2 ? pairs + pairs % 2 + next - 1 : next;  // the rows in turn
    tape.store(tape.add({Op::kLowHalves, halves[i], halves[i + 1]}), {array, 2 * i});
    tape.store(tape.add({Op::kHighHalves, halves[i], halves[i + 1]}), {array, 4 * pairs + 2 * i});
  }
}

// Adds zero times each input to the lanes at `sum`, in several chains so that none waits.
inline void sum_zeros(Tape& tape, Address sum) {
  const Index count = (tape.strides[0] + tape.strides[1]) / kLanes, zero = tape.constant(0);
  std::vector<Index> sums(std::clamp(count / 8, 1, 6), zero);
  for (Index i = 0; i < count; ++i) {
    const Index beyond = kLanes * i - tape.strides[0];
    const Index numbers = tape.load(beyond < 0 ? Address{0, kLanes * i} : Address{1, beyond});
    Index& own = sums[i % sums.size()];
    own = tape.add({Op::kAbPlusC, zero, numbers, own});
  }
  sums.push_back(tape.load(sum));
  Index total = sums[0];
  for (std::size_t i = 1; i < sums.size(); ++i) total = tape.add({Op::kAdd, total, sums[i]});
  tape.store(total, sum);
}

// Its arrays are the rows of x, given, r and values for kLanes items, and lanes that become NaN
// for input that is not finite.
inline void trace_evaluation(const Problem& problem, Written written, Tape& tape) {
  const JacobianPlan& plan = problem.jacobian;
  const Index widths[] = {problem.unknowns(), problem.varied(), problem.residuals(),
                          written == Written::kResiduals ? 0 : plan.entries()};
  for (Index array = 0; array < 4; ++array) tape.strides[array] = kLanes * widths[array];
  Scratch scratch(problem, kTracedWidth);
  Traced* const values = set_values(problem.linkage, scratch);
  load_rows(tape, 0, problem.unknowns(), values);
  load_rows(tape, 1, problem.varied(), values + problem.unknowns());
  std::vector<Traced> r(problem.residuals());
  baseline::write_residuals(problem, scratch, r.data());
  store_residuals(tape, r, 2);
  sum_zeros(tape, {4, 0});
  if (written == Written::kResiduals) return;
  std::vector<Traced> entries(plan.constants.begin(), plan.constants.end());
  baseline::write_varying(plan, values, entries.data() + plan.fixed());
  const auto square = [&](Index i) {
    const std::optional<Square> direct = i < plan.fixed() ? std::nullopt : picked(tape, problem, i);
    return direct ? *direct : transposed(tape, &entries[i]);
  };
  if (written == Written::kAll) store_rows(tape, 3, 0, plan.fixed(), square);
  store_rows(tape, 3, plan.fixed(), plan.entries(), square);
}

// Null where the loops must do the work.
inline const Program* evaluation(const Problem& problem, Written written, InstructionSet set) {
  const Index entries = written == Written::kAll       ? problem.entries()
                        : written == Written::kVarying ? problem.jacobian.varying()
                                                       : 0;
  const std::size_t numbers = problem.linkage.values.size() + problem.residuals() + entries +
                              problem.jacobian.further.size();
  const bool too_few = problem.entries() > 0 && problem.entries() < kLanes;  // to fill one store
  if (!runs_on(set) || numbers > kMostEvaluatedNumbers || too_few) return nullptr;
  return problem.programs.evaluations[static_cast<int>(written)].get(
      [&](Tape& tape) { trace_evaluation(problem, written, tape); });
}

// Its arrays are the values, the residuals and their squared norm.
inline void trace_cost(const Problem& problem, Tape& tape) {
  Scratch scratch(problem, kTracedWidth);
  load_all(tape, 0, problem.linkage.live(), set_values(problem.linkage, scratch));
  std::vector<Traced> r(problem.residuals());
  baseline::write_residuals(problem, scratch, r.data());
  store_all(tape, r.data(), problem.residuals(), 1);
  tape.store(baseline::squared_norm(r.data(), problem.residuals()).on(tape), {2, 0});
}

// Its arrays are the trial's values, x, r and the limits, then the damping and the predicted cost.
inline void trace_step(const Problem& problem, const NewtonPlan& plan, Tape& tape) {
  tape.waits = plan.order <= kMostWaitingOrder;
  NewtonScratch scratch(problem, plan, kTracedWidth);
  Traced* const trial = set_values(problem.linkage, scratch.trial);
  const std::vector<double>& constants = problem.jacobian.constants;
  std::copy(constants.begin(), constants.end(), scratch.jacobian.as<Traced>());
  load_all(tape, 0, problem.linkage.live(), trial);
  load_all(tape, 1, problem.unknowns(), scratch.x.as<Traced>());
  load_all(tape, 2, problem.residuals(), scratch.r.as<Traced>());
  load_all(tape, 3, 4 * problem.unknowns(), scratch.limits.as<Traced>());
  const Traced damping(tape, tape.load({4, 0}));
  const Traced predicted =
      baseline::Stepper<Traced, Problem>(problem, plan, scratch).propose(damping);
  store_all(tape, trial, problem.unknowns(), 0);
  tape.store(predicted.on(tape), {4, kLanes});
}

inline NewtonPrograms newton(const Problem& problem, const NewtonPlan& plan, InstructionSet set) {
  const std::size_t terms = problem.linkage.values.size() + problem.jacobian.further.size();
  if (!runs_on(set) || plan.operations + terms > kMostStepOperations) return {};
  const NewtonPrograms programs{
      problem.programs.cost.get([&](Tape& tape) { trace_cost(problem, tape); }),
      problem.programs.step.get([&](Tape& tape) { trace_step(problem, plan, tape); })};
  return programs.cost && programs.step ? programs : NewtonPrograms{};
}

}  // namespace sbfast::unrolled
