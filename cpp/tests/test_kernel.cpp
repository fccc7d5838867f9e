#include <atomic>
#include <cstdio>

#include "check.hpp"
#include "linkages.hpp"
#include "sbfast/sbfast.hpp"
#include "spatial.hpp"

using namespace linkages;

// AddressSanitizer calls this on every allocation.
std::atomic<long> allocations{0};
extern "C" void __sanitizer_malloc_hook(const volatile void*, std::size_t) { ++allocations; }

namespace {

std::mt19937 generator(2012);

bool close(const Numbers& found, const Numbers& expected, double tolerance) {
  return std::equal(found.begin(), found.end(), expected.begin(), expected.end(),
                    [=](double a, double b) { return std::abs(a - b) <= tolerance; });
}

std::vector<InstructionSet> instruction_sets() {
  std::vector<InstructionSet> sets;
  for (int set = 0; set <= static_cast<int>(best_instruction_set()); ++set) {
    sets.push_back(static_cast<InstructionSet>(set));
  }
  return sets;
}

void matrix_gives_the_energy(const Problem& problem) {
  const BlockMatrix matrix = stiffness_matrix(problem);
  const Numbers angles = random_numbers(problem.linkage.bodies(), generator);
  double twice = 0;
  for (Index u = 0; u < problem.linkage.bodies(); ++u) {
    for (Index at = matrix.row_starts[u]; at < matrix.row_starts[u + 1]; ++at) {
      const double c = std::cos(angles[matrix.columns[at]]),
                   s = std::sin(angles[matrix.columns[at]]);
      const auto& block = matrix.blocks[at];
      twice += std::cos(angles[u]) * (block[0] * c + block[1] * s) +
               std::sin(angles[u]) * (block[2] * c + block[3] * s);
    }
  }
  const double expected = energy(problem.linkage, angles);
  CHECK(std::abs(twice / 2 - expected) <= 1e-11 * (1 + std::abs(expected)));
}

void jacobian_gives_the_slope(const Problem& problem) {
  const Numbers x = random_numbers(problem.unknowns(), generator);
  const Numbers way = random_numbers(problem.unknowns(), generator);
  const Numbers given = random_numbers(problem.varied(), generator);
  Numbers r(problem.residuals()), slope(r), expected(r), values(problem.entries());
  Evaluator evaluator(problem);
  evaluator.evaluate(x.data(), given.data(), r.data(), values.data());
  for (Index entry = 0; entry < problem.entries(); ++entry) {
    slope[problem.jacobian.rows[entry]] += values[entry] * way[problem.jacobian.columns[entry]];
  }
  for (const double step : {1e-5, -1e-5}) {
    Numbers moved = x;
    for (Index i = 0; i < problem.unknowns(); ++i) moved[i] += step * way[i];
    evaluator.evaluate(moved.data(), given.data(), r.data(), nullptr);
    for (Index i = 0; i < problem.residuals(); ++i) expected[i] += r[i] / (2 * step);
  }
  CHECK(close(slope, expected, 1e-5));
  const Linearisation linearisation(problem.linkage, x.data(), given.data());
  linearisation.times(way.data(), expected.data());
  CHECK(close(slope, expected, 1e-9));
  Numbers gradient(x.size()), found(x.size());
  for (Index entry = 0; entry < problem.entries(); ++entry) {
    gradient[problem.jacobian.columns[entry]] += values[entry] * r[problem.jacobian.rows[entry]];
  }
  linearisation.transposed_times(r.data(), found.data());
  CHECK(close(found, gradient, 1e-6));
}

void batches_equal_single_calls(const Problem& problem, std::size_t count) {
  const std::size_t unknowns = problem.unknowns(), varied = problem.varied();
  Numbers x = random_numbers(count * unknowns, generator);
  const Numbers given = random_numbers(count * varied, generator);
  Numbers r(count * problem.residuals()), values(count * problem.entries());
  Evaluator single(problem, InstructionSet::kBaseline);
  for (std::size_t i = 0; i < count; ++i) {
    single.evaluate(x.data() + i * unknowns, given.data() + i * varied,
                    r.data() + i * problem.residuals(), values.data() + i * problem.entries());
  }
  for (const InstructionSet set : instruction_sets()) {
    Numbers found_r(r.size()), found_values(values.size());
    const Evaluations batch{
        count, {x.data(), unknowns}, {given.data(), varied}, found_r.data(), found_values.data()};
    Evaluator evaluator(problem, set);
    CHECK(evaluate_batch(problem, evaluator, batch, {2, {}, set}) == Outcome::kDone);
    CHECK(close(found_r, r, 1e-9) && close(found_values, values, 1e-9));
    Workspace workspace(problem, count, set);
    const long before = allocations;
    CHECK(workspace.evaluate({x.data()}, {given.data()}) &&
          workspace.evaluate(batch.x, batch.given));
    CHECK(allocations == before);
    CHECK(close({workspace.r(), workspace.r() + r.size()}, r, 1e-9));
    CHECK(close({workspace.values(), workspace.values() + values.size()}, values, 1e-9));
    if (x.empty()) continue;
    const double kept = std::exchange(x[0], std::nan(""));
    CHECK(!evaluator.evaluate(batch));
    x[0] = kept;
  }
}

void lin_arm_is_solved_without_allocating(InstructionSet set, Items items) {
  const Problem problem(lin_arm());
  const long at_start = allocations;
  Solver solver(problem, {}, items, set);
  Evaluator evaluator(problem, set);
  Numbers x = problem.start(), r(problem.residuals()), values(problem.entries());
  const double mass = 42.6;
  const long before = allocations;
  const Summary summary = solver.solve(x.data(), &mass);
  evaluator.evaluate(x.data(), &mass, r.data(), values.data());
  CHECK(before > at_start && allocations == before);
  CHECK(summary.status == Status::kSolved);
  CHECK(close(x, {0, 0.490635, 0.119247, 0, 0, 0, -0.198745, 0, 0, 0.010492, -0.1514, 0}, 1e-6));
}

void threads_change_nothing_and_can_be_stopped() {
  const Problem problem(lin_arm());
  const std::size_t count = 3000;
  const Numbers starts = random_numbers(count * 12, generator);
  const double mass = 40;
  Numbers alone(starts.size()), together(starts.size());
  std::vector<Summary> summaries(count);
  const auto solve = [&](Numbers& x, const Threads& threads) {
    const Solves batch{count, {starts.data(), 12}, {&mass}, x.data(), summaries.data()};
    return solve_batch(problem, {}, batch, threads);
  };
  CHECK(solve(alone, {1}) == Outcome::kDone && solve(together, {3}) == Outcome::kDone);
  CHECK(alone == together);
  CHECK(solve(alone, {2, [] { return true; }, InstructionSet::kBaseline}) == Outcome::kInterrupted);
}

void solves_keep_their_bounds(const Problem& problem) {
  Options options;
  options.lower.assign(problem.unknowns(), -0.5);
  options.upper.assign(problem.unknowns(), 0.25);
  options.max_iterations = 5;
  Numbers x = problem.start();
  const Numbers given = random_numbers(problem.varied(), generator);
  Solver(problem, options, Items::kAcrossLanes).solve(x.data(), given.data());
  for (const double value : x) CHECK(value >= -0.5 && value <= 0.25);
  Numbers looped = problem.start();
  Solver(problem, options).solve(looped.data(), given.data());
  CHECK(close(x, looped, 1e-6));
}

template <class Spoil>
bool refuses(Spoil spoil) {
  Linkage linkage = lin_arm();
  spoil(linkage);
  try {
    const Problem problem(linkage);
  } catch (const std::invalid_argument&) {
    return true;
  }
  return false;
}

void faulty_linkages_are_refused() {
  CHECK(refuses([](Linkage& it) { it.parents[2] = 2; }));
  CHECK(refuses([](Linkage& it) { it.offsets.pop_back(); }));
  CHECK(refuses([](Linkage& it) { it.springs[0].to = 4; }));
  CHECK(refuses([](Linkage& it) { it.loads[1].at.y = -1; }));
  CHECK(refuses([](Linkage& it) { it.unknowns = it.one(); }));
  CHECK(refuses([](Linkage& it) { it.sums.push_back({0, 1, 1.0}); }));
  CHECK(refuses([](Linkage& it) { it.values.back() = std::nan(""); }));
}

}  // namespace

int main() {
  for (int trial = 0; trial < 60; ++trial) {
    const Problem problem(trial < 10 ? chain(2 + trial, generator) : tree(generator));
    matrix_gives_the_energy(problem);
    jacobian_gives_the_slope(problem);
    batches_equal_single_calls(problem, 1 + trial % 19);
    solves_keep_their_bounds(problem);
  }
  const Problem large(chain(60, generator));
  CHECK(!large.stores.runs.empty());
  jacobian_gives_the_slope(large);
  batches_equal_single_calls(large, 20);
  matrix_gives_the_energy(Problem(chain(220, generator), Jacobian::kWithout));
  for (const InstructionSet set : instruction_sets()) {
    lin_arm_is_solved_without_allocating(set, Items::kOneAtATime);
    lin_arm_is_solved_without_allocating(set, Items::kAcrossLanes);
  }
  threads_change_nothing_and_can_be_stopped();
  faulty_linkages_are_refused();
  in_space::check_all(instruction_sets());
  std::puts("all passed");
}
