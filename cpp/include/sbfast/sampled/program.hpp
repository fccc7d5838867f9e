// Equations from sampled poses, as a list of operations on scalars and on vectors.
//
// A vector has a number for each pose or for each row, so one instruction does much arithmetic.
// Derivatives are further instructions: whoever writes the program has differentiated already.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

#include "sbfast/linkage.hpp"

namespace sbfast::sampled {

constexpr Index kPadding = 8;  // a vector is read in whole multiples of this, and padded with zeros
constexpr double kLeastSquare = 1e-80;  // under a root: its power of -5/2 must still be finite

// Here s is the scalars, v the vectors, and a and b the operands of the instruction's terms.
enum class Op : Index {
  kScalars,      // s[target + i] = s[a] * s[b] + s[c], for step `first + i`
  kReciprocal,   // s[target] = 1 / s[a]
  kSum,          // array[target..] = the sum of s[a] * v[b..], and then of v[a..] * v[b..]
  kInverseRoot,  // v[target..] = 1 / sqrt(v[a..])
  kStep,         // v[target..] = 1 where v[a..] is not negative, and else 0
  kDot,          // s[target] = the sum of all numbers of v[a..] * v[b..]
  kPick,         // array[target + i] = s[a], for term `first + i`
  kSpread,       // array[target + i * stride] = v[a + i]
  kGather,       // v[target + i] = weights[a + i * stride]
};

enum class Array : Index { kMemory, kResiduals, kValues };

struct Instruction {
  Op op;
  Array array;
  Index target, length;
  Index first, scaled, products;  // its terms: so many with a scalar, then so many without
  Index stride;
};

struct Term {
  Index a, b;
};

struct Step {
  Index a, b, c;
};

struct Program {
  std::vector<Instruction> instructions;  // all that write residuals precede all that write values
  std::vector<Term> terms;
  std::vector<Step> steps;
  std::vector<double> scalars;       // the unknowns, the varied values, then constants and room
  std::vector<double> vectors;       // constants and room
  std::vector<Index> rows, columns;  // of each of the values, column by column
  Index unknowns = 0, varied = 0, weights = 0, residuals = 0;
};

inline std::int64_t padded(std::int64_t length) {
  return (length + kPadding - 1) / kPadding * kPadding;
}

inline bool fits(std::int64_t first, std::int64_t count, std::size_t size) {
  return first >= 0 && count >= 0 && first + count <= static_cast<std::int64_t>(size);
}

// Whether all that it reads and writes lies inside its arrays.
inline bool is_sound(const Program& program, const Instruction& it) {
  const auto is_scalar = [&](Index at) { return fits(at, 1, program.scalars.size()); };
  const auto is_vector = [&](Index at) {
    return fits(at, padded(it.length), program.vectors.size());
  };
  if (it.length < 1 || it.scaled < 0 || it.products < 0 || it.stride < 1) return false;
  const bool in_memory = it.array == Array::kMemory;
  const std::size_t width = it.array == Array::kResiduals ? program.residuals
                            : it.array == Array::kValues  ? program.rows.size()
                                                          : 0;
  const std::int64_t spread = std::int64_t{it.length - 1} * it.stride + 1;
  if (it.op == Op::kScalars) {
    if (!in_memory || !fits(it.first, it.length, program.steps.size())) return false;
    for (Index i = 0; i < it.length; ++i) {
      const Step& step = program.steps[it.first + i];
      if (!is_scalar(step.a) || !is_scalar(step.b) || !is_scalar(step.c)) return false;
    }
    return fits(it.target, it.length, program.scalars.size());
  }
  const std::int64_t count = std::int64_t{it.scaled} + it.products;
  if (count < 1 || !fits(it.first, count, program.terms.size())) return false;
  const Term* const terms = &program.terms[it.first];
  const auto are_operands = [&] {
    for (std::int64_t i = 0; i < count; ++i) {
      if (!(i < it.scaled ? is_scalar(terms[i].a) : is_vector(terms[i].a))) return false;
      if (!is_vector(terms[i].b)) return false;
    }
    return true;
  };
  switch (it.op) {
    case Op::kReciprocal:
      return in_memory && is_scalar(it.target) && is_scalar(terms->a);
    case Op::kSum:
      return are_operands() &&
             (in_memory ? is_vector(it.target) : fits(it.target, it.length, width));
    case Op::kInverseRoot:
    case Op::kStep:
      return in_memory && is_vector(it.target) && is_vector(terms->a);
    case Op::kDot:
      return in_memory && it.scaled == 0 && is_scalar(it.target) && are_operands();
    case Op::kPick:
      for (std::int64_t i = 0; i < count; ++i) {
        if (!is_scalar(terms[i].a)) return false;
      }
      return count == it.length && fits(it.target, it.length, width);
    case Op::kSpread:
      return is_vector(terms->a) && fits(it.target, spread, width);
    case Op::kGather:
      return in_memory && is_vector(it.target) && fits(terms->a, spread, program.weights);
    default:
      return false;
  }
}

// Throws std::invalid_argument unless every index is in range, so that no later step need check.
inline const Program& validated(const Program& program) {
  constexpr std::size_t kMost = std::numeric_limits<Index>::max() / 2;
  require(program.scalars.size() < kMost && program.vectors.size() < kMost &&
              program.terms.size() < kMost && program.steps.size() < kMost &&
              program.rows.size() < kMost,
          "the program is too large");
  require(program.weights >= 0 && program.residuals >= 0 &&
              fits(program.unknowns, program.varied, program.scalars.size()),
          "unknowns and varied must be counts of the leading scalars");
  require(program.rows.size() == program.columns.size(), "rows and columns must be as many");
  std::vector<Index> last_column(program.rows.empty() ? 0 : program.residuals, kNone);
  for (std::size_t i = 0; i < program.rows.size(); ++i) {
    const Index row = program.rows[i], column = program.columns[i];
    require(fits(row, 1, program.residuals) && fits(column, 1, program.unknowns) &&
                last_column[row] < column,
            "rows and columns: an entry is out of range or out of order");
    last_column[row] = column;
  }
  bool in_values = false;
  for (const Instruction& it : program.instructions) {
    require(is_sound(program, it), "instructions: one is out of range");
    in_values |= it.array == Array::kValues;
    require(!in_values || it.array != Array::kResiduals, "instructions: they are out of order");
  }
  return program;
}

}  // namespace sbfast::sampled
