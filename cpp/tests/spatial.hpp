// The checks of sampled/ and spatial/. They share the kernel's translation unit, and its loops.
#pragma once

#include <cmath>
#include <random>
#include <stdexcept>
#include <vector>

#include "check.hpp"
#include "sbfast/sbfast.hpp"

namespace in_space {

using namespace sbfast;
using Vector = std::vector<double>;

inline bool near(double a, double b, double tolerance = 1e-9) {
  return std::abs(a - b) <= tolerance * (1 + std::abs(b));
}

inline spatial::Tree random_tree(std::mt19937& random, Index links) {
  spatial::Builder builder;
  const auto real = [&] { return std::uniform_real_distribution(-1.0, 1.0)(random); };
  const auto number = [&]() -> Number {
    const auto kind = random() % 8;
    return kind < 2 ? builder.unknown(real()) : kind < 3 ? builder.varied(real()) : real();
  };
  const auto point = [&] { return spatial::Vector{number(), number(), number()}; };
  for (Index body = 1; body <= links; ++body) {
    const Index parent = random() % body;
    body % 3 ? builder.add_hinge(parent, point(), {real(), real(), 1}, {real(), real(), real()})
             : builder.add_ball(parent, point());
    builder.add_mass(body, number(), point());
  }
  builder.add_spring(links, random() % links, builder.unknown(2), point(), point());
  builder.add_force(random() % links, point(), point(), links);
  return builder.build();
}

// Any rotations will do, since the matrix knows nothing of the joints' axes.
inline void matrix_gives_the_energy(const spatial::Tree& tree) {
  using spatial::Triple;
  std::vector<spatial::Rotation> frames{spatial::kIdentity};
  std::vector<Triple> origins{{}};
  const auto placed = [&](Index body, spatial::Point at, Triple from) {
    for (Index i = 0; i < 9; ++i)
      from[i % 3] += frames[body][i / 3][i % 3] * tree.values[at[i / 3]];
    return from;
  };
  for (Index body = 1; body < tree.bodies(); ++body) {
    const spatial::Joint& joint = tree.joints[body];
    origins.push_back(placed(joint.parent, joint.origin, origins[joint.parent]));
    spatial::Rotation frame = frames.back();
    spatial::turn(frame, spatial::direction(frame, {1, 2, 1.0 * body}), body);
    frames.push_back(frame);
  }
  double energy = 0, quadratic = 0;
  for (const spatial::Spring& it : tree.springs) {
    const Triple a = placed(it.from, it.a, origins[it.from]),
                 b = placed(it.to, it.b, origins[it.to]);
    for (Index i = 0; i < 3; ++i) energy += tree.values[it.rate] * std::pow(a[i] - b[i], 2) / 2;
  }
  for (const spatial::Load& it : tree.loads) {
    const Triple force = placed(it.source, it.force, {});
    const double work = spatial::dot(force, placed(it.body, it.at, origins[it.body]));
    energy -= tree.values[it.weight] * (work - spatial::dot(force, origins[it.source]));
  }
  const spatial::BlockMatrix matrix = spatial::stiffness_matrix(tree);
  for (Index u = 0; u < tree.bodies(); ++u) {
    for (Index at = matrix.row_starts[u]; at < matrix.row_starts[u + 1]; ++at) {
      for (Index i = 0; i < 9; ++i) {
        quadratic += matrix.blocks[at][i] *
                     spatial::dot(frames[u][i / 3], frames[matrix.columns[at]][i % 3]) / 2;
      }
    }
  }
  CHECK(near(quadratic, energy));
}

// A batch, in arrays of just its size, against single calls and against differences.
inline void slopes_and_batches_agree(const sampled::Problem& problem, InstructionSet set) {
  const std::size_t count = 11, n = problem.unknowns(), m = problem.residuals();
  const std::size_t entries = problem.entries();
  const double* const given = problem.program.scalars.data() + n;
  Vector x(count * n), r(count * m), values(count * entries), own(m), slopes(entries), moved(m);
  for (std::size_t i = 0; i < x.size(); ++i) x[i] = std::sin(i + 1.0);
  sampled::Evaluator evaluator(problem, set);
  CHECK(evaluator.evaluate({count, {x.data(), n}, {given}, r.data(), values.data()}));
  for (std::size_t item = 0; item < count; ++item) {
    evaluator.evaluate(&x[item * n], given, own.data(), slopes.data());
    for (std::size_t i = 0; i < m; ++i) CHECK(near(r[item * m + i], own[i]));
    for (std::size_t i = 0; i < entries; ++i) CHECK(near(values[item * entries + i], slopes[i]));
  }
  double* const last = &x[(count - 1) * n];
  for (std::size_t i = 0; i < n; ++i) last[i] += 1e-8 * (i + 1);
  evaluator.evaluate(last, given, moved.data(), nullptr);
  for (std::size_t i = 0; i < entries; ++i) {
    own[problem.rows()[i]] += slopes[i] * 1e-8 * (problem.columns()[i] + 1);
  }
  for (std::size_t i = 0; i < m; ++i) CHECK(near(moved[i], own[i], 1e-11));
  x[0] = HUGE_VAL;
  CHECK(!evaluator.evaluate({count, {x.data(), n}, {given}, r.data(), nullptr}));
}

// On a turntable and a hinge, k h b = m g s, whatever the hole's place along the hinge.
inline void a_boom_is_solved(InstructionSet set, Items items) {
  spatial::Builder builder;
  const Index table = builder.add_hinge(kGround, {0.0, 0.0, 0.0}, {0, 0, 1});
  const Index boom = builder.add_hinge(table, {0.1, 0.0, 0.0}, {0, 0, 1}, {spatial::kHalfTurn / 2});
  builder.add_mass(boom, builder.varied(2), {0.4, 0.0, 0.05});
  const Number height = builder.unknown(1), aside = builder.unknown(0.1);
  builder.add_spring(table, boom, 500.0, {0.1, 0.0, height}, {0.2, aside, 0.03});
  const sampled::Problem problem(spatial::equations(builder.build()));
  CHECK(problem.residuals() == 2);
  const Vector start = problem.start(), masses{1, 2, 3, 4, 5, 6, 7, 8, 9};
  Vector x(2 * masses.size());
  std::vector<Summary> ends(masses.size());
  sampled::Solver(problem, {}, items, set)
      .solve({masses.size(), {start.data()}, {masses.data(), 1}, x.data(), ends.data()});
  for (std::size_t i = 0; i < masses.size(); ++i) {
    CHECK(ends[i].status == Status::kSolved && near(x[2 * i + 1], 0));
    CHECK(near(500 * x[2 * i] * 0.2, masses[i] * 9.81 * 0.4));
  }
}

// With t = c / x and the weights w at even places: out[0] = sum(w step(t) / sqrt(t t)), and then
// that summand at odd places. It has every operation.
inline sampled::Program every_operation(Index n) {
  using sampled::Op;
  constexpr auto kMemory = sampled::Array::kMemory, kOut = sampled::Array::kResiduals;
  const Index room = static_cast<Index>(sampled::padded(n));
  const Index t = room, square = 2 * room, inverse = 3 * room, step = 4 * room, w = 5 * room;
  sampled::Program program;
  program.instructions = {{Op::kScalars, kMemory, 3, 1, 0, 0, 0, 1},
                          {Op::kReciprocal, kMemory, 4, 1, 0, 0, 1, 1},
                          {Op::kSum, kMemory, t, n, 1, 1, 0, 1},
                          {Op::kSum, kMemory, square, n, 2, 0, 1, 1},
                          {Op::kStep, kMemory, step, n, 2, 0, 1, 1},
                          {Op::kInverseRoot, kMemory, inverse, n, 3, 0, 1, 1},
                          {Op::kGather, kMemory, w, n, 4, 0, 1, 2},
                          {Op::kSum, kMemory, t, n, 5, 0, 1, 1},
                          {Op::kDot, kMemory, 4, n, 6, 0, 1, 1},
                          {Op::kPick, kOut, 0, 1, 1, 0, 1, 1},
                          {Op::kSpread, kOut, 1, n, 2, 0, 1, 2}};
  program.terms = {{3, 0}, {4, 0}, {t, t}, {square, 0}, {0, 0}, {step, inverse}, {w, t}};
  program.steps = {{0, 2, 1}};
  program.scalars = {0, 0, 1, 0, 0};
  program.vectors.resize(6 * room);
  for (Index i = 0; i < n; ++i) program.vectors[i] = i % 3 == 2 ? -1 : i + 1;
  program.unknowns = 1;
  program.weights = 2 * n - 1;
  program.residuals = 2 * n;
  return program;
}

inline void every_operation_is_right(InstructionSet set, Index n) {
  const sampled::Problem problem(every_operation(n));
  Vector weights(2 * n - 1), out(2 * n);
  for (std::size_t i = 0; i < weights.size(); ++i) weights[i] = 1 + i;
  double x = 3, sum = 0;
  CHECK(sampled::Evaluator(problem, set).weighted(&x, nullptr, weights.data(), out.data()));
  for (Index i = 0; i < n; ++i) {
    CHECK(near(out[2 * i + 1], i % 3 == 2 ? 0 : x / (i + 1)));
    sum += weights[2 * i] * out[2 * i + 1];
  }
  CHECK(near(out[0], sum));
}

// The sanitizers judge those that are taken.
inline void mangled_programs_are_safe(std::mt19937& random, InstructionSet set) {
  int refused = 0;
  const int trials = 1500;
  for (int trial = 0; trial < trials; ++trial) {
    sampled::Program program = every_operation(5);
    const Index wild[] = {INT32_MIN, -1, 0, 1, 2, 3, 5, 8, 9, 40, 41, 48, INT32_MAX};
    sampled::Instruction& it = program.instructions[random() % program.instructions.size()];
    sampled::Term& term = program.terms[random() % program.terms.size()];
    Index op = static_cast<Index>(it.op), array = static_cast<Index>(it.array);
    Index* const fields[] = {&op,       &array,     &it.target,         &it.length,
                             &it.first, &it.scaled, &it.products,       &it.stride,
                             &term.a,   &term.b,    &program.steps[0].c};
    *fields[random() % std::size(fields)] = wild[random() % std::size(wild)];
    it.op = static_cast<sampled::Op>(op), it.array = static_cast<sampled::Array>(array);
    try {
      const sampled::Problem problem(program);
      Vector x{1}, weights(9), out(10);
      sampled::Evaluator(problem, set).weighted(x.data(), nullptr, weights.data(), out.data());
    } catch (const std::invalid_argument&) {
      ++refused;
    }
  }
  CHECK(refused > trials / 4 && refused < trials);
}

template <class Spoil>
bool refuses(spatial::Tree tree, Spoil spoil) {
  spoil(tree);
  try {
    spatial::equations(tree);
  } catch (const std::invalid_argument&) {
    return true;
  }
  return false;
}

inline void check_all(const std::vector<InstructionSet>& sets) {
  std::mt19937 random;
  for (Index links = 1; links <= 4; ++links) {
    const spatial::Tree tree = random_tree(random, links);
    matrix_gives_the_energy(tree);
    const sampled::Problem problem(spatial::equations(tree));
    for (const InstructionSet set : sets) slopes_and_batches_agree(problem, set);
  }
  for (const InstructionSet set : sets) {
    for (const Items items : {Items::kOneAtATime, Items::kAcrossLanes})
      a_boom_is_solved(set, items);
    for (const Index n : {1, 7, 8, 29, 125}) every_operation_is_right(set, n);
    mangled_programs_are_safe(random, set);
  }
  const spatial::Tree tree = random_tree(random, 2);
  CHECK(refuses(tree, [](spatial::Tree& it) { it.joints[1].parent = 1; }));
  CHECK(refuses(tree, [](spatial::Tree& it) { it.joints[1].axis = {}; }));
  CHECK(refuses(tree, [](spatial::Tree& it) { it.springs[0].to = 3; }));
  CHECK(refuses(tree, [](spatial::Tree& it) { it.loads[0].at[2] = -1; }));
}

}  // namespace in_space
