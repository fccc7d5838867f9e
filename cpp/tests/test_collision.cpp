// One obstacle of each kind, which a carrier passes in three poses.
#include <limits>
#include <random>
#include <vector>

#include "check.hpp"
#include "sbfast/collision/segments.hpp"
#include "sbfast/collision/sweep.hpp"
#include "sbfast/collision/widths.hpp"

using namespace sbfast::collision;

namespace {

constexpr int kPoses = 3, kCells = 21;
constexpr double kStep = 0.05, kBall = 0.3;  // the mesh is a sphere in the middle of its grid
constexpr Vector kMiddle{0.5, 0.5, 0.5};
constexpr double kEndless = std::numeric_limits<double>::infinity();

std::mt19937 generator(2012);

Vector random_point() {
  std::uniform_real_distribution<double> along(-1, 1);
  return {along(generator), along(generator), along(generator)};
}

Frame turned_about_z(double angle, Vector origin) {
  const double c = std::cos(angle), s = std::sin(angle);
  return {origin, {c, s, 0}, {-s, c, 0}, {0, 0, 1}};
}

// Each table is allocated by itself, so that AddressSanitizer sees overruns.
struct Tables {
  std::vector<Frame> frames, placed;
  std::vector<Obstacle> obstacles{{kCapsule, 0.2, {0.6, 0, 0}, 0},
                                  {kBox, 0, {0.3, 0.2, 0.4}, 0},
                                  {kMesh, kStep, {kCells, kCells, kCells}, 0}};
  std::vector<float> cells = std::vector<float>(3 * kCells * kCells * kCells);

  Tables() {
    for (int i = 0; i < 2 * kPoses; ++i) frames.push_back(turned_about_z(i, random_point() * 0.2));
    for (int i = 0; i < 3 * kPoses; ++i) placed.push_back(turned_about_z(i, random_point() * 0.2));
    for (int i = 0; i < kCells * kCells * kCells; ++i) {
      const Vector cell{1e-9 + i / kCells / kCells, 1.0 * (i / kCells % kCells),
                        1.0 * (i % kCells)};
      const Vector out = cell * kStep - kMiddle, nearest = kMiddle + out * (kBall / norm(out));
      cells[3 * i] = nearest.x;
      cells[3 * i + 1] = nearest.y;
      cells[3 * i + 2] = nearest.z;
    }
  }

  Scene scene() const {
    return {2, 3, kPoses, frames.data(), placed.data(), obstacles.data(), cells.data()};
  }

  double gap(int kind, int pose, Vector world) const {
    const Vector at = placed[kind * kPoses + pose].seen(world);
    if (kind == kMesh) return std::abs(norm(at - kMiddle) - kBall);
    if (kind == kCapsule) return norm(at - Vector{std::clamp(at.x, 0.0, 0.6), 0, 0}) - 0.2;
    return norm(at - Vector{std::clamp(at.x, -0.3, 0.3), std::clamp(at.y, -0.2, 0.2),
                            std::clamp(at.z, -0.4, 0.4)});
  }
};

// In one group, for segments from the first carrier given to the second.
std::vector<Encounter> in_every_pose(const Scene& scene, int kind, int first, int second) {
  const Bounds bounds[]{
      {{0.3, 0, 0}, {0.3, 0, 0}}, {{0, 0, 0}, {0.3, 0.2, 0.4}}, {kMiddle, {kBall, kBall, kBall}}};
  std::vector<Encounter> each;
  for (int copy = 0; copy < 7; ++copy) {
    for (int pose = 0; pose < kPoses; ++pose)
      each.push_back({kind, pose, {{-9, -9, -9}, {9, 9, 9}}, 0, 0, {}});
  }
  return grouped(scene, each.data(), each.size(), bounds[kind], first, second, 1);
}

bool is_blocked(const Scene& scene, int kind, const Segment& own) {
  const std::vector<Encounter> rows = in_every_pose(scene, kind, 0, 1);
  const std::vector<Segment> copies(kBatch + 1, own);
  bool found[kBatch + 1];
  blocked(scene, rows.data(), rows.size(), copies.data(), copies.size(), found);
  CHECK(std::count(found, found + kBatch + 1, found[0]) == kBatch + 1);
  return found[0];
}

bool meet(const Scene& scene, const Segment& one, const Segment& other, int poses) {
  const std::vector<Segment> ones(2, one), others(2, other);
  bool found[2];
  meet(scene, poses, ones.data(), others.data(), 2, found);
  CHECK(found[0] == found[1]);
  return found[0];
}

// Counts both answers where the gap leaves no doubt, so that a test cannot pass by finding nothing.
struct Tally {
  int near = 0, far = 0;

  void check(bool found, double spare, double doubt) {
    if (std::abs(spare) < doubt) return;
    CHECK(found == (spare < 0));
    ++(found ? near : far);
  }
  bool has_both() const { return near > 10 && far > 10; }
};

std::vector<std::uint8_t> swept_by(const Scene& scene, int kind, Grid grid) {
  std::vector<std::uint8_t> swept(grid.blocks() * kBlock * kBlock * kBlock);
  grid.swept = swept.data();
  const std::vector<Encounter> rows = in_every_pose(scene, kind, grid.carrier, grid.carrier);
  for (std::size_t block = 0; block < grid.blocks(); ++block) {
    Block(scene, grid, block).sweep(rows.data(), rows.size());
  }
  return swept;
}

constexpr Grid kGrid{1, {16, 32, 48}, {-0.4, -0.8, -1.2}, 0.05, 0.12, nullptr};

void a_sweep_marks_the_cells_that_are_near(const Tables& tables, int kind) {
  const std::vector<std::uint8_t> swept = swept_by(tables.scene(), kind, kGrid);
  Tally tally;
  for (std::size_t i = 0; i < swept.size(); ++i) {
    const Vector cell{1.0 * (i / 48 / 32), 1.0 * (i / 48 % 32), 1.0 * (i % 48)};
    double least = kEndless;
    for (int pose = 0; pose < kPoses; ++pose) {
      const Vector world = tables.frames[kPoses + pose].placed(kGrid.low + cell * kGrid.step);
      least = std::min(least, tables.gap(kind, pose, world));
    }
    tally.check(swept[i], least - kGrid.reach, kind == kMesh ? 1.5 * kStep : 1e-5);
  }
  CHECK(tally.has_both());
}

void a_segment_is_blocked_where_it_is_near(const Tables& tables, int kind) {
  Tally tally;
  for (int trial = 0; trial < 200; ++trial) {
    const Segment own{{0, 1}, {random_point(), random_point()}, 0.12, 0};
    double least = kEndless;
    for (int pose = 0; pose < kPoses; ++pose) {
      const Vector start = tables.frames[pose].placed(own.end[0]);
      const Vector along = tables.frames[kPoses + pose].placed(own.end[1]) - start;
      for (double share = 0; share <= 1; share += 1.0 / 256) {
        least = std::min(least, tables.gap(kind, pose, start + along * share));
      }
    }
    const bool found = is_blocked(tables.scene(), kind, own);
    tally.check(found, least - own.radius, kind == kMesh ? 1.5 * kStep : 0.02);
  }
  CHECK(tally.has_both());
}

void segments_meet_where_they_cross_or_a_pulley_leads_them(const Scene& scene) {
  const Segment along{{0, 0}, {{-1, 0, 0}, {1, 0, 0}}, 0.01, 0};
  const auto post = [](double y, double z) {
    return Segment{{0, 0}, {{0.9, y, z}, {0.9, y, 1}}, 0.05, 0};
  };
  CHECK(meet(scene, along, along, kPoses));
  CHECK(meet(scene, along, post(0, 0.059), kPoses));
  CHECK(!meet(scene, along, post(0, 0.061), kPoses));
  Segment wrapped = along;
  wrapped.pulley = 0.3;  // anticlockwise, so it passes on the right
  CHECK(meet(scene, wrapped, post(-0.29, 0), kPoses));
  CHECK(!meet(scene, wrapped, post(0, 0), kPoses) && !meet(scene, wrapped, post(0.29, 0), kPoses));
}

void a_line_from_far_outside_a_grid_meets_its_least_width(double far) {
  const std::vector<float> cells{3, 1, 2};
  const double low[3]{}, start[]{far, far, -1}, end[]{far, far, 9};
  const Widths widths{cells.data(), {1, 1, 3}, low, 0.5};
  float at_start, along;
  widths.least(start, end, 1, 1, &at_start);
  widths.least(start, end, 1, 12, &along);
  CHECK(at_start == 3 && along == 1);
}

// The sanitizers are the judge of this one.
void bad_numbers_stay_within_the_tables(Tables tables, double number) {
  tables.placed[kMesh * kPoses].origin.x = tables.frames[1].x.y = number;
  const Segment own{{0, 1}, {{number, 0, 0}, {0, 1, 0}}, number, number};
  for (const double step : {kStep, number}) {
    tables.obstacles[kMesh].radius = step;
    swept_by(tables.scene(), kMesh, kGrid);
    is_blocked(tables.scene(), kMesh, own);
    bool touches[kPoses];
    touching(tables.scene(), own.end, 2, number, touches);
    meet(tables.scene(), own, own, kPoses);
  }
}

}  // namespace

int main() {
  const Tables tables;
  for (const int kind : {kCapsule, kBox, kMesh}) {
    a_sweep_marks_the_cells_that_are_near(tables, kind);
    a_segment_is_blocked_where_it_is_near(tables, kind);
  }
  segments_meet_where_they_cross_or_a_pulley_leads_them(tables.scene());
  for (const double number : {std::nan(""), kEndless, -kEndless, 1e300, 0.0}) {
    bad_numbers_stay_within_the_tables(tables, number);
    a_line_from_far_outside_a_grid_meets_its_least_width(number);
  }
  std::puts("all passed");
}
