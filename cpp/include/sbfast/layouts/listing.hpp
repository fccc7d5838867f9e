// List layouts in lexicographic order; python/sbfast/layouts/listing.py builds the plan.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "sbfast/layouts/cases.hpp"

namespace sbfast::layouts {

constexpr int kTailRows = 5;
constexpr int kTailGroups = 32;
constexpr int kPruningSteps = 64;  // nearly all refutations take fewer

// The walk decides the head cells one by one. The last rows, the tail, come from a table.
struct ListingPlan {
  std::int64_t links, springs, shorts, max_index;
  bool lin;  // whether C3 to C5 apply
  std::int64_t head, words;
  const std::int64_t* cells;   // (head, 4): u, v, may skip, may take
  const std::int32_t* least;   // (head + 1, springs + 1, 2): least index of the cells from here on
  const std::int64_t* groups;  // (kTailGroups + 1): first tail for each 2 * springs + shorts
  const std::uint64_t* tails;  // (tails, words)
  const std::uint64_t* needs;  // (tails, 2): sixteen bytes that the head must reach
  // Where heads that forced zeros refute are to be skipped; else `equations` is 0.
  std::int64_t equations;
  const Stamp* stamps;       // (equations - 1), one for each pair
  const std::int8_t* roles;  // (equations)
};

class Walk {
 public:
  Walk(const ListingPlan& plan, std::int8_t* path)
      : plan_(plan),
        path_(path),
        ending_(plan.links + 1),
        bits_(plan.words),
        springs_(plan.springs),
        shorts_(plan.shorts),
        index_(plan.max_index),
        cases_(static_cast<int>(plan.equations)) {}

  // Go on from the first `depth` cells of the path, for at most `steps` steps or until `out` is
  // full. Returns the layouts written, and leaves where to go on in `depth`: -1 at the end.
  std::int64_t fill(std::int64_t& depth, std::int64_t steps, std::uint64_t* out,
                    std::int64_t room) {
    for (std::int64_t cell = 0; cell < depth; ++cell) {
      if (!enter(cell, path_[cell] != 0)) depth = -1;
    }
    std::int64_t count = 0;
    steps_ = steps;
    while (depth >= 0 && steps_-- > 0) {
      if (depth < plan_.head) {
        if (enter(depth, 1) || enter(depth, 0)) {
          ++depth;
          continue;
        }
      } else if (const auto group = 2 * springs_ + shorts_; group < kTailGroups) {
        const auto first = plan_.groups[group], end = plan_.groups[group + 1];
        if (end - first > room - count) break;
        count += finish(first, end, out + count * plan_.words);
        steps_ -= (end - first) / 16;
      }
      while (--depth >= 0) {
        if (path_[depth]) {
          move(depth, -1);
          if (enter(depth, 0)) break;
        }
      }
      if (depth >= 0) ++depth;
    }
    return count;
  }

 private:
  void move(std::int64_t cell, int sign) {
    const auto u = plan_.cells[4 * cell], v = plan_.cells[4 * cell + 1];
    springs_ -= sign;
    shorts_ -= sign * (plan_.lin && v == u + 1);
    index_ -= sign * (v - u + 1);
    ending_[v] += sign;
    bits_[cell / 64] ^= std::uint64_t{1} << cell % 64;
  }

  bool enter(std::int64_t cell, int take) {
    const std::int64_t* entry = plan_.cells + 4 * cell;
    if (!entry[2 + take]) return false;
    path_[cell] = static_cast<std::int8_t>(take);
    if (take) move(cell, 1);
    if (springs_ >= 0 && shorts_ >= 0 &&
        plan_.least[((cell + 1) * (plan_.springs + 1) + springs_) * 2 + shorts_] <= index_ &&
        (entry[1] < plan_.links ||
         ((!plan_.lin || row_passes(entry[0], cell)) && !refuted(cell)))) {
      return true;
    }
    if (take) move(cell, -1);
    return false;
  }

  // C3 and C4 on row u, which ends at `cell`, and C3 on the column that it completes.
  bool row_passes(std::int64_t u, std::int64_t cell) const {
    std::int64_t starting = 0, crossing = 0;
    for (auto v = plan_.links; v > u && cell >= 0; --v, --cell) {
      starting += path_[cell];
      crossing += ending_[v];
      if (!starting && !ending_[v]) return false;
    }
    return starting + crossing >= plan_.links - u && ending_[u + 1] + crossing >= u;
  }

  // Later springs do not reach the rows up to `last`, so what those rows refute stays refuted.
  bool refuted(std::int64_t last) {
    if (!plan_.equations) return false;
    stamps_.clear();
    roles_.assign(plan_.equations, kOpen);
    for (std::int64_t cell = 0; cell <= last; ++cell) {
      roles_[cell] = plan_.roles[cell];
      if (path_[cell]) stamps_.push_back(plan_.stamps[cell]);
    }
    steps_ -= last;
    cases_.set(stamps_.data(), static_cast<int>(stamps_.size()), roles_.data());
    cases_.restart(kPruningSteps);
    return cases_.next() == Cases::kNoMore;
  }

  // Write this head with each tail whose needs it meets, comparing eight bytes at a time.
  std::int64_t finish(std::int64_t first, std::int64_t end, std::uint64_t* out) const {
    constexpr std::uint64_t kGuards = 0x8080808080808080u;
    std::uint64_t has[2] = {kGuards, kGuards};
    const auto give = [&](int byte, std::int64_t value) {
      has[byte / 8] |= static_cast<std::uint64_t>(std::min<std::int64_t>(value, 127))
                       << byte % 8 * 8;
    };
    std::int64_t crossing = 0;
    for (int back = 0; back < kTailRows && back < plan_.links - 1; ++back) {
      const auto ending = ending_[plan_.links - back];
      crossing += ending;
      give(back, crossing);
      give(kTailRows + back, crossing + ending);
      give(2 * kTailRows + back, ending);
    }
    give(3 * kTailRows, index_);
    const std::uint64_t low = has[0], high = has[1], head = bits_[0];
    const std::uint64_t *needs = plan_.needs, *tails = plan_.tails;
    const std::int64_t words = plan_.words;
    std::int64_t count = 0;
    for (auto tail = first; tail < end; ++tail) {
      out[count * words] = head | tails[tail * words];
      for (std::int64_t word = 1; word < words; ++word) {
        out[count * words + word] = bits_[word] | tails[tail * words + word];
      }
      count += ((low - needs[2 * tail]) & (high - needs[2 * tail + 1]) & kGuards) == kGuards;
    }
    return count;
  }

  const ListingPlan plan_;
  std::int8_t* path_;
  std::vector<std::int64_t> ending_;  // springs so far that end on each link
  std::vector<std::uint64_t> bits_;
  std::int64_t springs_, shorts_, index_;  // what is left of each
  std::int64_t steps_ = 0;
  Cases cases_;
  std::vector<Stamp> stamps_;
  std::vector<std::int8_t> roles_;
};

}  // namespace sbfast::layouts
