// Follow the forced zeros of a layout's difference form, and split into cases where they fork.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "sbfast/layouts/band.hpp"

namespace sbfast::layouts {

// How many terms a cell holds besides the springs'. Nothing follows from an open cell. The last
// cell is open, and stands for all that lies on or below the diagonal.
enum Role : std::int8_t { kBare, kLoaded, kOpen };

class Cases {
 public:
  enum Step { kCase, kNoMore, kOutOfSteps };
  static constexpr int kLeastSteps = 16;  // of a first try, beyond one for each spring

  explicit Cases(int cells) : cover_(cells), blame_(cells), link_(cells), in_core_(cells) {}

  // Take up another layout. The arrays must outlive the search.
  void set(const Stamp* stamps, int springs, const std::int8_t* roles) {
    stamps_ = stamps, springs_ = springs, roles_ = roles, coin_ = 0;
    std::fill(blame_.begin(), blame_.end(), 0);
  }

  // Start again from the top. Forks near the cells where earlier cases fell now come first.
  void restart(std::int64_t steps) {
    steps_ = steps, pending_ = 1, fallen_ = 0, stood_ = false;
    make_room();
    for (int spring = 0; spring < springs_; ++spring) stack_[spring] = stamps_[spring].shape;
    forked_[0] = -1;
  }

  // Go on to the next case in which no cell holds a product alone. The cases cover every root.
  Step next() {
    while (pending_ > 0) {
      if (steps_-- <= 0) return kOutOfSteps;
      make_room();
      Shape* shapes = stack_.data() + --pending_ * springs_;
      fork_ = -1;
      int broken = follow(shapes);
      if (broken < 0) broken = undrained(shapes);
      if (broken >= 0) {
        if (!fallen_++) broken_ = broken;
        ++blame_[broken];
        if (forked_[pending_] >= 0) ++blame_[forked_[pending_]];
      } else if (fork_ < 0) {
        stood_ = true;
        return kCase;
      } else {
        split(shapes);
      }
    }
    return kNoMore;
  }

  // Find a case, whose equations are independent unless `any_case`, in about `steps` steps.
  // A search that goes wrong near its top thrashes, so it starts again, each time for longer.
  Step search(std::int64_t steps, bool any_case) {
    for (std::int64_t allowed = springs_ + kLeastSteps; steps > 0; allowed += allowed / 8) {
      restart(allowed);
      steps -= allowed;
      Step step;
      while ((step = next()) == kCase && !any_case && !independent()) skip_core();
      if (step != kOutOfSteps) return step;
    }
    return kOutOfSteps;
  }

  // Whether this case's equations are independent, as nearly all that have a root are. If not,
  // `core` is a least set of cells that depend on each other.
  bool independent() {
    band_.set(stamps_, shapes(), springs_, cells());
    if (rank_.independent(band_, stamps_, shapes(), springs_, core_)) return true;
    for (const int cell : core_) ++blame_[cell];
    return false;
  }

  // Drop the pending cases that hold this one's core too, with no more unknowns in it.
  void skip_core() {
    std::fill(in_core_.begin(), in_core_.end(), 0);
    for (const int cell : core_) in_core_[cell] = 1;
    loosening_.resize(springs_);
    for (int spring = 0; spring < springs_; ++spring) {
      int inside = 0;
      for (int slot = 0; slot < 4; ++slot) inside |= in_core_[stamps_[spring].cell[slot]] << slot;
      loosening_[spring] = inside & shapes()[spring] ? ~shapes()[spring] : inside;
    }
    for (; pending_ > 0; --pending_) {
      const Shape* other = shapes() - springs_;
      for (int spring = 0; spring < springs_; ++spring) {
        if (other[spring] & loosening_[spring]) return;
      }
    }
  }

  const Shape* shapes() const { return stack_.data() + pending_ * springs_; }
  const std::vector<int>& core() const { return core_; }
  bool stood() const { return stood_; }  // whether any case has, since the last restart
  std::int64_t fallen() const { return fallen_; }
  int broken() const { return broken_; }  // the cell at which the first case fell

 private:
  int cells() const { return static_cast<int>(cover_.size()); }

  void make_room() {
    const std::size_t levels = pending_ + 1;
    if (stack_.size() < levels * springs_) stack_.resize(2 * levels * springs_);
    if (forked_.size() < levels) forked_.resize(2 * levels);
  }

  // Put ends on joints while that is forced. Returns a cell that cannot hold, or -1.
  int follow(Shape* shapes) {
    std::copy_n(roles_, cells(), cover_.begin());
    for (int spring = 0; spring < springs_; ++spring) cover(spring, shapes[spring], 1);
    for (bool forced = true; forced;) {
      for (int cell = 0; cell < cells(); ++cell) {
        if (roles_[cell] == kLoaded && cover_[cell] == 1) return cell;
      }
      forced = false, fork_ = -1;
      std::int64_t most_blame = -1;
      for (int spring = 0; spring < springs_; ++spring) {
        const Stamp& stamp = stamps_[spring];
        int alone = 0;
        for (int slot = 0; slot < 4; ++slot) alone |= (cover_[stamp.cell[slot]] == 1) << slot;
        alone &= shapes[spring];
        for (int slot = 0; alone >> slot; ++slot) {
          if (!(alone >> slot & 1)) continue;
          const Shape row = kRow[slot / 2], column = kColumn[slot % 2];
          const bool by_x = x_is_free(shapes[spring]) && stamp.x_moves(slot);
          const bool by_y = y_is_free(shapes[spring]) && stamp.y_moves(slot);
          if (!by_x && !by_y) return stamp.cell[slot];
          const bool whole_row = (alone & row) == row, whole_column = (alone & column) == column;
          if (!by_x || !by_y || whole_row || whole_column) {
            const Shape gone = shapes[spring] & (by_x && (!by_y || whole_row) ? row : column);
            cover(spring, gone, -1);
            shapes[spring] ^= gone, forced = true;
            break;
          }
          std::int64_t blame = 0;
          for (const auto cell : stamp.cell) blame += blame_[cell];
          if (blame > most_blame) most_blame = blame, fork_ = 4 * spring + slot;
        }
      }
    }
    return -1;
  }

  void cover(int spring, Shape slots, int sign) {
    for (int slot = 0; slot < 4; ++slot) {
      cover_[stamps_[spring].cell[slot]] += sign * (slots >> slot & 1);
    }
  }

  // Springs that share cells, none of them open, add up to their rates, and so not to zero.
  // Returns one of those cells, or -1.
  int undrained(const Shape* shapes) {
    const int drain = cells() - 1;
    for (int cell = 0; cell <= drain; ++cell) link_[cell] = roles_[cell] == kOpen ? drain : cell;
    group_.resize(springs_);
    for (int spring = 0; spring < springs_; ++spring) {
      const int slots = shapes[spring] & stamps_[spring].summed;
      int group = slots ? -1 : drain;
      for (int slot = 0; slot < 4; ++slot) {
        if (!(slots >> slot & 1)) continue;
        const int other = head(stamps_[spring].cell[slot]);
        if (group >= 0) link_[std::min(group, other)] = std::max(group, other);
        group = std::max(group, other);
      }
      group_[spring] = group;
    }
    for (const int group : group_) {
      if (head(group) != drain) return group;
    }
    return -1;
  }

  int head(int cell) {
    while (link_[cell] != cell) cell = link_[cell] = link_[link_[cell]];
    return cell;
  }

  // Either factor of the product at `fork_` may vanish. A coin says which is tried first.
  void split(Shape* shapes) {
    const int spring = fork_ / 4, slot = fork_ % 4;
    const int side = next_random(coin_) >> 8 & 1;
    std::copy_n(shapes, springs_, shapes + springs_);
    shapes[side * springs_ + spring] &= ~kRow[slot / 2];
    shapes[(1 - side) * springs_ + spring] &= ~kColumn[slot % 2];
    forked_[pending_] = forked_[pending_ + 1] = stamps_[spring].cell[slot];
    pending_ += 2;
  }

  const Stamp* stamps_ = nullptr;
  const std::int8_t* roles_ = nullptr;
  int springs_ = 0, fork_ = -1, broken_ = -1;
  std::int64_t pending_ = 0, steps_ = 0, fallen_ = 0, coin_ = 0;
  bool stood_ = false;
  std::vector<Shape> stack_;       // the shapes of each case that is pending
  std::vector<int> forked_;        // and the cell at which it split off
  std::vector<int> cover_;         // how many terms each cell holds
  std::vector<int> blame_;         // how often each cell has brought a case down
  std::vector<int> link_, group_;  // cells joined by springs, as disjoint sets, and each spring's
  std::vector<int> core_, in_core_;
  std::vector<int> loosening_;  // for each spring, the slots that would add an unknown to the core
  Band band_;
  Rank rank_;
};

}  // namespace sbfast::layouts
