#include <limits>
#include <random>
#include <vector>

#include "check.hpp"
#include "sbfast/meshes/crossing.hpp"
#include "sbfast/meshes/gaps.hpp"
#include "sbfast/meshes/nearest.hpp"
#include "sbfast/meshes/slabs.hpp"

using namespace sbfast::meshes;

namespace {

void each_cell_gets_a_nearest_owner(int one_in) {
  constexpr std::ptrdiff_t kExtent[]{5, 9, 7};
  constexpr int kSize = 5 * 9 * 7;
  std::mt19937 generator(2003);
  std::vector<std::int32_t> marked(kSize, -1);
  for (int i = 0; i < kSize; ++i) {
    if (i == 100 || generator() % one_in == 0) marked[i] = i;
  }
  const auto place = [](int i) { return Point{1.0 * (i / 63), 1.0 * (i / 7 % 9), 1.0 * (i % 7)}; };
  const auto square = [&](int i, int j) {
    return dot(minus(place(i), place(j)), minus(place(i), place(j)));
  };
  std::vector<std::int32_t> owners = marked;
  fill_from_nearest(owners.data(), kExtent);
  for (int i = 0; i < kSize; ++i) {
    CHECK(marked.at(owners[i]) >= 0);
    for (const int other : marked) CHECK(other < 0 || square(i, owners[i]) <= square(i, other));
  }
}

// Two meshes of one triangle each, all of whose cells and spheres are near each other.
bool cross_when_lifted(double by) {
  const std::vector<Triangle> level{{{{-1, -1, 0}, {1, -1, 0}, {0, 1, 0}}}};
  const std::vector<Triangle> upright{{{{0, 0, -1}, {0.1, 0, 1}, {-0.1, 0, 1}}}};
  const std::vector<std::int32_t> of_cells(8), of_points(kBranches * kBranches * kBranches);
  const std::vector<float> gaps(8);
  const std::vector<Spheres::Family> outer(1), inner(kBranches), points(kBranches * kBranches);
  const Cells cells{level.data(), of_cells.data(), gaps.data(), {2, 2, 2}, {0, 0, 0}, 1};
  const Spheres spheres{
      upright.data(), of_points.data(), {outer.data(), inner.data(), points.data()}, 1};
  const Placing placing{{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, by}}};
  return Crossing(cells, spheres, placing).exists();
}

void a_gap_is_that_to_the_nearest_point() {
  std::vector<Spheres::Family> outer(1), inner(kBranches), points(kBranches * kBranches);
  outer.back().radius[kBranches - 1] = inner.back().radius[kBranches - 1] = 2;
  points.back().x[kBranches - 1] = 2;
  const Spheres spheres{nullptr, nullptr, {outer.data(), inner.data(), points.data()}, 1};
  const Core core{{1, 1, 1}, {{1, 0, 0, -5}, {0, 1, 0, 0}, {0, 0, 1, 0}}};
  CHECK(Descent(spheres).gap(core, 9) == 2);
}

void each_side_of_a_cut_has_its_greatest() {
  const std::vector<float> reach{1, 5, 3};
  const std::vector<std::int32_t> slabs{0, 1, 3};
  std::vector<float> below(3), above(3);
  greatest_beside(reach.data(), 3, 1, slabs.data(), 4, below.data(), above.data());
  CHECK((below == std::vector<float>{1, 5, 5} && above == std::vector<float>{5, 3, 3}));
}

}  // namespace

int main() {
  for (const int one_in : {2, 20, 1000}) each_cell_gets_a_nearest_owner(one_in);
  a_gap_is_that_to_the_nearest_point();
  each_side_of_a_cut_has_its_greatest();
  CHECK(cross_when_lifted(0.99) && cross_when_lifted(-0.99));
  for (const double by :
       {1.01, -1.01, 1e30, std::nan(""), std::numeric_limits<double>::infinity()}) {
    CHECK(!cross_when_lifted(by));
  }
  std::puts("all passed");
}
