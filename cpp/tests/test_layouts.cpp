// Layouts of a chain whose links have unit length: listed, pruned and decided. Each root is checked
// on the block form, which the kernel never sees.
#include <random>
#include <utility>

#include "check.hpp"
#include "sbfast/layouts/listing.hpp"
#include "sbfast/layouts/verdicts.hpp"

using namespace sbfast::layouts;

namespace {

using Pair = std::pair<int, int>;
using Layout = std::vector<Pair>;

constexpr int kStarts = 32, kSteps = 20000;

std::mt19937 generator(2012);

double uniform(double low, double high) {
  return std::uniform_real_distribution<double>(low, high)(generator);
}

// The tables of python/sbfast/layouts/form.py, for generic loads.
struct Chain {
  int links;
  Layout pairs;
  std::vector<Stamp> stamps;
  std::vector<std::int8_t> roles;
  std::vector<Complex> loads;

  explicit Chain(int count) : links(count) {
    for (int u = 1; u < links; ++u) {
      for (int v = u + 1; v <= links; ++v) pairs.push_back({u, v});
    }
    for (const auto& [u, v] : pairs) {
      stamps.push_back({{cell(u, v), cell(u, v - 1), cell(u + 1, v), cell(u + 1, v - 1)},
                        u == 1 ? kRow[1] : kWhole,
                        v == u + 1 ? kRow[0] : kWhole});
      roles.push_back(u == 1 ? kLoaded : kBare);
      loads.push_back(u == 1 ? Complex(uniform(0.5, 1), uniform(-1, 1)) : 0);
    }
    roles.push_back(kOpen);
    loads.push_back(0);
  }

  int cell(int u, int v) const {
    return int(std::find(pairs.begin(), pairs.end(), Pair{u, v}) - pairs.begin());
  }
};

// The largest entry of the stiffness matrix above its diagonal.
double imbalance(const Chain& chain, const Layout& layout, const double* rates,
                 const Complex* root) {
  double largest = 0;
  for (const auto& [row, column] : chain.pairs) {
    Complex entry;
    for (int v = column; row == 1 && v <= chain.links; ++v) entry += chain.loads[chain.cell(1, v)];
    for (std::size_t spring = 0; spring < layout.size(); ++spring) {
      const auto [u, v] = layout[spring];
      if (row < u || column > v) continue;
      const Complex x = row == u ? root[2 * spring] : 1, y = column == v ? root[2 * spring + 1] : 1;
      entry += rates[spring] * x * y;
    }
    largest = std::max(largest, std::abs(entry));
  }
  return largest;
}

std::int64_t finding(const Chain& chain, const Layout& layout, bool any_case = false) {
  const int springs = int(layout.size()), cells = int(chain.roles.size());
  std::vector<Stamp> stamps(springs);
  for (int spring = 0; spring < springs; ++spring) {
    stamps[spring] = chain.stamps[chain.cell(layout[spring].first, layout[spring].second)];
  }
  std::vector<double> rates(kStarts * springs);
  std::vector<Complex> starts(2 * kStarts * springs), root(2 * springs);
  for (double& rate : rates) rate = uniform(0.5, 2);
  for (Complex& point : starts) point = {uniform(-1, 2), uniform(-1, 1)};

  Cases cases(cells);
  cases.set(stamps.data(), springs, chain.roles.data());
  RootFinder finder(chain.loads.data(), cells);
  const Effort effort{kSteps, any_case, kStarts, rates.data(), starts.data()};
  const Outcome outcome = examine(cases, finder, stamps.data(), springs, effort, root.data());
  if (outcome.finding == kRoot) {
    CHECK(imbalance(chain, layout, &rates[springs * outcome.detail], root.data()) < 1e-7);
  }
  return outcome.finding;
}

// All admissible layouts, with every cell in the head, and so few steps a call that it must resume.
std::vector<Layout> listed(const Chain& chain, bool pruned) {
  const std::int64_t head = chain.pairs.size(), springs = (head + 1) / 2;
  std::vector<std::int64_t> cells, groups(kTailGroups + 1, 1);
  for (const auto& [u, v] : chain.pairs) {
    const bool demanded = u <= 2 && v == chain.links;  // by C1 and C2
    cells.insert(cells.end(), {u, v, !demanded, 1});
  }
  groups[0] = 0;  // the one tail is empty, and needs nothing
  const std::vector<std::int32_t> least(2 * (head + 1) * (springs + 1));
  const std::vector<std::uint64_t> tails(1), needs(2);
  ListingPlan plan{};
  plan.links = chain.links, plan.springs = springs, plan.shorts = head % 2, plan.lin = true;
  plan.max_index = springs * chain.links, plan.head = head, plan.words = 1;
  plan.cells = cells.data(), plan.least = least.data(), plan.groups = groups.data();
  plan.tails = tails.data(), plan.needs = needs.data();
  plan.equations = pruned ? head + 1 : 0;
  plan.stamps = chain.stamps.data(), plan.roles = chain.roles.data();

  std::vector<Layout> layouts;
  std::vector<std::int8_t> path(head);
  std::vector<std::uint64_t> out(3);
  for (std::int64_t depth = 0; depth >= 0;) {
    const std::int64_t count = Walk(plan, path.data()).fill(depth, 50, out.data(), out.size());
    for (std::int64_t row = 0; row < count; ++row) {
      Layout& layout = layouts.emplace_back();
      for (int cell = 0; cell < head; ++cell) {
        if (out[row] >> cell & 1) layout.push_back(chain.pairs[cell]);
      }
    }
  }
  return layouts;
}

int solvable(const Chain& chain, const std::vector<Layout>& layouts) {
  int count = 0;
  for (const Layout& layout : layouts) count += finding(chain, layout) == kRoot;
  return count;
}

void pruning_keeps_the_108_solvable_layouts_of_five_dof() {
  const Chain chain(6);
  const std::vector<Layout> all = listed(chain, false), kept = listed(chain, true);
  CHECK(all.size() == 191 && solvable(chain, all) == 108);
  CHECK(kept.size() < 120 && solvable(chain, kept) == 108);
}

void forced_zeros_refute_one_of_lins_layouts() {
  CHECK(finding(Chain(5), {{1, 4}, {1, 5}, {2, 4}, {2, 5}, {3, 5}}) == kRefuted);
  CHECK(finding(Chain(5), {}) == kRefuted);
}

void dependent_equations_get_no_root() {
  const Layout layout{{1, 2}, {1, 3}, {1, 5}, {1, 7}, {2, 4}, {2, 6},
                      {2, 7}, {3, 5}, {4, 6}, {4, 7}, {5, 7}};
  CHECK(finding(Chain(7), layout) == kOverdetermined);
  CHECK(finding(Chain(7), layout, true) == kStanding);
}

void a_long_chain_has_a_root() {
  const Chain chain(21);
  Layout layout{{2, chain.links}};
  for (const auto& [u, v] : chain.pairs) {
    if (u == 1 ? v > 2 : u > 2 && v - u >= 2 && v - u <= 4) layout.push_back({u, v});
  }
  CHECK(finding(chain, layout) == kRoot);
  layout.push_back({5, 17});
  CHECK(finding(chain, layout) == kRefuted);
}

}  // namespace

int main() {
  pruning_keeps_the_108_solvable_layouts_of_five_dof();
  forced_zeros_refute_one_of_lins_layouts();
  dependent_equations_get_no_root();
  a_long_chain_has_a_root();
  std::puts("all passed");
}
