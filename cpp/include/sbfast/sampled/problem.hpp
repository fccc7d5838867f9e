// A checked program, which threads can share, and the memory in which one thread runs it.
#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "sbfast/sampled/program.hpp"
#include "sbfast/scratch.hpp"

namespace sbfast::sampled {

class Problem {
 public:
  // Throws std::invalid_argument for a faulty program.
  explicit Problem(Program description) : program(std::move(description)) {
    Index count = 0;
    for (const Instruction& it : validated(program).instructions) {
      ++count;
      if (it.array == Array::kResiduals) residual_instructions_ = count;
      const bool combines = it.op == Op::kSum && it.array != Array::kMemory && it.products == 0;
      is_polynomial_ &= combines || it.op == Op::kScalars;
    }
  }

  const Program program;

  Index unknowns() const { return program.unknowns; }
  Index varied() const { return program.varied; }
  Index residuals() const { return program.residuals; }
  Index entries() const { return static_cast<Index>(program.rows.size()); }
  const std::vector<Index>& rows() const { return program.rows; }
  const std::vector<Index>& columns() const { return program.columns; }
  std::size_t numbers() const { return program.scalars.size(); }

  // The unknowns' values in the description.
  std::vector<double> start() const {
    return {program.scalars.begin(), program.scalars.begin() + unknowns()};
  }

  // How many of the leading instructions give the residuals alone.
  Index residual_instructions() const { return residual_instructions_; }
  // Whether it only combines constant vectors, so that several items can share each load of one.
  bool is_polynomial() const { return is_polynomial_; }

 private:
  Index residual_instructions_ = 0;
  bool is_polynomial_ = true;
};

struct Memory {
  Buffer scalars, in_lanes, vectors;

  Memory(const Problem& problem, Index width)
      : scalars(problem.program.scalars.size(), 1),
        in_lanes(problem.is_polynomial() ? problem.program.scalars.size() : 0, width),
        vectors(problem.program.vectors.size(), 1) {
    const Program& program = problem.program;
    scalars.fill(program.scalars.data(), program.scalars.size(), 1);
    vectors.fill(program.vectors.data(), program.vectors.size(), 1);
    if (!problem.is_polynomial()) return;
    in_lanes.fill(program.scalars.data(), program.scalars.size(), width);
  }
};

// Where Newton's method tries a point: in lanes, and item by item as a program needs it.
struct Trial {
  Buffer values, inputs, r, entries;
  Memory memory;

  Trial(const Problem& problem, Index width)
      : values(problem.unknowns() + problem.varied(), width),
        inputs(problem.unknowns() + problem.varied(), width),
        r(problem.residuals(), width),
        entries(width > 1 ? problem.entries() : 0, width),
        memory(problem, width) {}
};

}  // namespace sbfast::sampled
