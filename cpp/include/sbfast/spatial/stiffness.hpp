// The sparse 3n x 3n stiffness block matrix of a tree in space.
#pragma once

#include <array>
#include <map>
#include <vector>

#include "sbfast/spatial/tree.hpp"

namespace sbfast::spatial {

// Block compressed rows, as scipy.sparse.bsr_array has them. Each block is 3 x 3, row by row.
struct BlockMatrix {
  std::vector<Index> row_starts, columns;
  std::vector<std::array<double, 9>> blocks;
};

// K, at the values in the description. With the bodies' rotations side by side in Q, the total
// energy is trace(Q K Q') / 2.
inline BlockMatrix stiffness_matrix(const Tree& tree) {
  std::vector<std::map<Index, std::array<double, 9>>> rows(validated(tree).joints.size());
  const std::vector<double>& values = tree.values;
  for_each_term(tree, [&](double factor, Index size, const Piece& u, const Piece& v) {
    const double term = factor * values[size] * values[u.place] * values[v.place];
    if (term == 0) return;
    rows[u.body][v.body][3 * u.axis + v.axis] += term;
    rows[v.body][u.body][3 * v.axis + u.axis] += term;
  });
  BlockMatrix matrix{{0}, {}, {}};
  for (const auto& row : rows) {
    for (const auto& [column, block] : row) {
      matrix.columns.push_back(column);
      matrix.blocks.push_back(block);
    }
    matrix.row_starts.push_back(static_cast<Index>(matrix.columns.size()));
  }
  return matrix;
}

}  // namespace sbfast::spatial
