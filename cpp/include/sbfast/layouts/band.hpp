// The equations that one case of a layout leaves, and whether they are independent.
//
// A spring adds k X Y to four cells, its slots: X is x in its own row and 1 - x in the next, and Y
// is y in its own column and 1 - y in the one before. Its shape is the slots that may be non-zero.
// python/sbfast/layouts/form.py builds the tables, and docs/method.md gives the arguments.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace sbfast::layouts {

using Shape = std::uint8_t;
constexpr Shape kRow[2] = {0b0011, 0b1100}, kColumn[2] = {0b0101, 0b1010}, kWhole = 0b1111;

constexpr bool x_is_free(Shape shape) { return (shape & kRow[0]) && (shape & kRow[1]); }
constexpr bool y_is_free(Shape shape) { return (shape & kColumn[0]) && (shape & kColumn[1]); }

struct Stamp {
  std::int32_t cell[4];
  std::int32_t summed;  // the slots that add up to k. A link of no length has 1 for 1 - x or 1 - y
  std::int32_t shape;   // before any zero is forced

  bool x_moves(int slot) const { return slot < 2 || (summed & kRow[0]); }
  bool y_moves(int slot) const { return slot % 2 == 0 || (summed & kColumn[0]); }
};

// A spring spans two rows of cells, so J J* is banded, and factorising it costs O(n^4) in all.
struct Band {
  int size = 0, width = 0;
  std::vector<int> rows;   // the equation of each spring's slot, or -1
  std::vector<int> cells;  // the cell of each equation
  std::vector<int> first;  // where each row of J J* starts

  // The last of the `count` cells is no equation.
  void set(const Stamp* stamps, const Shape* shapes, int springs, int count) {
    row_of_.assign(count, 0);
    for (int at = 0; at < 4 * springs; ++at) {
      row_of_[stamps[at / 4].cell[at % 4]] |= shapes[at / 4] >> at % 4 & 1;
    }
    row_of_.back() = size = width = 0;
    cells.resize(count);
    first.resize(count);
    rows.resize(4 * springs);
    for (int cell = 0; cell < count; ++cell) {
      if (row_of_[cell]) {
        cells[size] = cell;
        first[size] = size;
        row_of_[cell] = size++;
      } else {
        row_of_[cell] = -1;
      }
    }
    for (int spring = 0; spring < springs; ++spring) {
      int* own = &rows[4 * spring];
      int least = size;
      for (int slot = 0; slot < 4; ++slot) {
        own[slot] = shapes[spring] >> slot & 1 ? row_of_[stamps[spring].cell[slot]] : -1;
        if (own[slot] >= 0) least = std::min(least, own[slot]);
      }
      for (int slot = 0; slot < 4; ++slot) {
        if (own[slot] >= 0) first[own[slot]] = std::min(first[own[slot]], least);
        width = std::max(width, own[slot] - least);
      }
    }
  }

  // Entry (row, column) of the matrix is at start(row) + column, of start(size) + size entries.
  std::size_t start(int row) const { return std::size_t(row + 1) * width; }

 private:
  std::vector<int> row_of_;
};

// A congruential generator, so that the numba twin can draw the same numbers.
inline std::int64_t next_random(std::int64_t& state) {
  return state = (state * 48271 + 11) % 2147483647;
}

// The Jacobian's rank at a random point, in exact arithmetic modulo a prime.
class Rank {
 public:
  // Whether the equations are independent. If not, `core` is a least set of cells that are not.
  bool independent(const Band& band, const Stamp* stamps, const Shape* shapes, int springs,
                   std::vector<int>& core) {
    matrix_.assign(band.start(band.size) + band.size, 0);
    std::int64_t seed = 1;
    for (int spring = 0; spring < springs; ++spring) {
      for (int end = 0; end < 2; ++end) {
        if (!(end ? y_is_free(shapes[spring]) : x_is_free(shapes[spring]))) continue;
        add_column(band, stamps[spring], &band.rows[4 * spring], end, seed);
      }
    }
    inverses_.resize(band.size), scaled_.resize(band.size);
    for (int i = 0; i < band.size; ++i) {
      const Residue pivot = eliminate(band, i);
      if (!pivot) {
        dependence(band, i, core);
        return false;
      }
      inverses_[i] = inverse(pivot);
    }
    return true;
  }

 private:
  using Residue = std::uint64_t;
  static constexpr Residue kPrime = 67108859;  // 26 bits, so that a row's products add up unreduced

  // Add the outer product of one unknown's slopes, with a random weight.
  void add_column(const Band& band, const Stamp& stamp, const int* rows, int end,
                  std::int64_t& seed) {
    const Residue other = next_random(seed) % kPrime, weight = next_random(seed) % kPrime;
    Residue slopes[4];
    for (int slot = 0; slot < 4; ++slot) {
      const bool own = end ? slot % 2 == 0 : slot < 2, others_own = end ? slot < 2 : slot % 2 == 0;
      // Only the ratio of the other end's two factors matters, and it is as random as that end.
      const Residue factor = others_own ? other : 1;
      const bool moves = end ? stamp.y_moves(slot) : stamp.x_moves(slot);
      slopes[slot] = moves * (own ? factor : kPrime - factor);
    }
    for (int i = 0; i < 4; ++i) {
      for (int j = 0; j < 4; ++j) {
        if (rows[j] < 0 || rows[j] > rows[i]) continue;
        matrix_[band.start(rows[i]) + rows[j]] += slopes[i] * slopes[j] % kPrime * weight % kPrime;
      }
    }
  }

  // Row i of L in L D L', in place. Returns its entry of D.
  Residue eliminate(const Band& band, int i) {
    Residue* row = &matrix_[band.start(i)];
    for (int j = band.first[i]; j <= i; ++j) {
      const Residue* above = &matrix_[band.start(j)];
      Residue sum = 0;
      for (int k = std::max(band.first[i], band.first[j]); k < j; ++k) sum += scaled_[k] * above[k];
      scaled_[j] = (row[j] + kPrime - sum % kPrime) % kPrime;
      if (j < i) row[j] = scaled_[j] * inverses_[j] % kPrime;
    }
    return scaled_[i];
  }

  // The cells of the combination of rows up to `last` that vanishes.
  void dependence(const Band& band, int last, std::vector<int>& core) {
    std::fill_n(scaled_.begin(), last, 0);
    scaled_[last] = 1;
    core.clear();
    for (int i = last; i >= 0; --i) {
      const Residue weight = scaled_[i] % kPrime;
      if (!weight) continue;
      core.push_back(band.cells[i]);
      for (int j = band.first[i]; j < i; ++j) {
        scaled_[j] += (kPrime - weight) * matrix_[band.start(i) + j];
      }
    }
  }

  // By Fermat's little theorem.
  static Residue inverse(Residue value) {
    Residue result = 1;
    for (Residue power = kPrime - 2; power; power /= 2, value = value * value % kPrime) {
      if (power % 2) result = result * value % kPrime;
    }
    return result;
  }

  std::vector<Residue> matrix_, inverses_, scaled_;
};

}  // namespace sbfast::layouts
