// The balance equations of a tree in space: a constant matrix times the stiffness matrix's blocks.
//
// A hinge keeps its axis, so balance asks for less than that the blocks vanish. A rank-revealing
// factorisation over sampled poses finds the rows that matter. Their norm is the RMS joint load.
#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <utility>
#include <vector>

#include "sbfast/sampled/polynomial.hpp"
#include "sbfast/spatial/poses.hpp"

namespace sbfast::spatial {

constexpr double kRankTolerance = 2e-11;  // right angles are often given to 11 digits only
constexpr std::size_t kLeastPoses = 128, kRowsPerTerm = 4;
constexpr double kMostSampledNumbers = 2e8;

using Vectors = std::vector<std::vector<double>>;

// The columns in an orthonormal basis of their span, by Gram-Schmidt with pivoting. `sizes` has
// what each would measure if nothing in it cancelled.
inline Vectors in_own_basis(Vectors columns, const std::vector<double>& sizes) {
  const auto inner = [](const std::vector<double>& a, const std::vector<double>& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
  };
  Vectors found(columns.size());
  std::vector<std::size_t> open(columns.size());
  std::iota(open.begin(), open.end(), 0);
  std::vector<double> left(columns.size());
  while (true) {
    for (const std::size_t i : open) left[i] = std::sqrt(inner(columns[i], columns[i]));
    const auto is_done = [&](std::size_t i) { return !(left[i] > kRankTolerance * sizes[i]); };
    open.erase(std::remove_if(open.begin(), open.end(), is_done), open.end());
    if (open.empty()) return found;
    const std::size_t pivot = *std::max_element(open.begin(), open.end(), [&](auto a, auto b) {
      return left[a] / sizes[a] < left[b] / sizes[b];
    });
    std::vector<double> unit = columns[pivot];
    for (double& number : unit) number /= left[pivot];
    for (const std::size_t i : open) {
      const double along = found[i].emplace_back(inner(unit, columns[i]));
      for (std::size_t k = 0; k < unit.size(); ++k) columns[i][k] -= along * unit[k];
    }
  }
}

// For each product of variables, its factor in each entry of the stiffness matrix.
using Blocks = std::map<sampled::Monomial, std::map<std::pair<Index, Index>, double>>;

// Those above the diagonal: the others do not depend on the pose, or mirror these.
inline Blocks upper_blocks(const Tree& tree) {
  const Index live = tree.unknowns + tree.varied;
  Blocks blocks;
  for_each_term(tree, [&](double factor, Index size, const Piece& u, const Piece& v) {
    sampled::Monomial monomial;
    for (const Index place : {size, u.place, v.place}) {
      if (place < live) {
        monomial.push_back(place);
      } else {
        factor *= tree.values[place];
      }
    }
    if (factor == 0 || u.body == v.body) return;
    std::sort(monomial.begin(), monomial.end());
    blocks[monomial][std::minmax({u.row(), v.row()})] += factor;
  });
  return blocks;
}

// Throws std::invalid_argument for a faulty tree.
inline sampled::Program equations(const Tree& tree) {
  const Blocks blocks = upper_blocks(validated(tree));
  const std::size_t count = std::max(kLeastPoses, kRowsPerTerm * blocks.size());
  require(1.0 * count * blocks.size() * tree.bodies() <= kMostSampledNumbers,
          "too much is unknown; give more of the springs their values");
  const Poses poses(tree, static_cast<Index>(count));
  Vectors loads;
  std::vector<double> sizes;
  for (const auto& [monomial, entries] : blocks) {
    double* const own = loads.emplace_back(poses.rows()).data();
    double& size = sizes.emplace_back();
    for (const auto& [entry, factor] : entries) {
      poses.add_loads(entry.first, entry.second, factor / std::sqrt(count), own);
      size += std::abs(factor);
    }
  }
  Vectors coefficients = in_own_basis(std::move(loads), sizes);
  sampled::Polynomial rows;
  auto next = coefficients.begin();
  for (const auto& block : blocks) rows[block.first] = std::move(*next++);
  const Index live = tree.unknowns + tree.varied;
  const std::vector<double> values(tree.values.begin(), tree.values.begin() + live);
  return sampled::PolynomialWriter(values, tree.unknowns).write(rows);
}

}  // namespace sbfast::spatial
