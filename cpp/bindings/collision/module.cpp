#include <map>

#include "../fields.hpp"
#include "sbfast/collision/segments.hpp"
#include "sbfast/collision/sweep.hpp"
#include "sbfast/collision/widths.hpp"

using namespace sbfast::collision;

namespace {

template <class Item>
using Table = py::array_t<Item, py::array::c_style>;

Scene scene_of(Fields in) {
  Scene scene{};
  scene.carriers = in.extent("frames", 0), scene.poses = in.extent("frames", 1);
  const int count = scene.obstacle_count = in.extent("obstacles", 0), cells = in.extent("cells", 0);
  scene.frames =
      reinterpret_cast<const Frame*>(in.read("frames", {scene.carriers, scene.poses, 12}));
  scene.placed = reinterpret_cast<const Frame*>(in.read("placed", {count, scene.poses, 12}));
  scene.obstacles =
      reinterpret_cast<const Obstacle*>(in.read("obstacles", {count, kColumns<Obstacle>}));
  scene.cells = in.read<float>("cells", {cells, 3});
  for (int index = 0; index < count; ++index) {
    const Obstacle& own = scene.obstacles[index];
    if (own.kind == kCapsule || own.kind == kBox) continue;
    for (const double number : {own.size.x - 1, own.size.y - 1, own.size.z - 1, own.first}) {
      require(number >= 0 && number == std::floor(number), "a mesh is misshapen");
    }
    require(own.first + own.size.x * own.size.y * own.size.z <= cells, "a mesh lacks cells");
    require(own.size.x * own.size.y * own.size.z <= kMostCells, "a mesh has too many cells");
  }
  return scene;
}

// Rows of 32-bit numbers, of which some are floats.
constexpr py::ssize_t kEncounterColumns = kColumns<Encounter, std::int32_t>;

const Encounter* encounters_of(const Table<std::int32_t>& table, const Scene& scene) {
  require(table.ndim() == 2 && table.shape(1) == kEncounterColumns, "encounters is misshapen");
  const auto* const rows = reinterpret_cast<const Encounter*>(table.data());
  const bool known = std::all_of(rows, rows + table.shape(0), [&](const Encounter& own) {
    return 0 <= own.obstacle && own.obstacle < scene.obstacle_count && 0 <= own.pose &&
           own.pose < scene.poses;
  });
  require(known, "an encounter names no obstacle or pose");
  return rows;
}

const Segment* segments_of(const Table<double>& table, const Scene& scene) {
  require(table.ndim() == 2 && table.shape(1) == kColumns<Segment>, "segments is misshapen");
  const auto* const rows = reinterpret_cast<const Segment*>(table.data());
  const auto known = [&](double carrier) { return 0 <= carrier && carrier < scene.carriers; };
  const bool all = std::all_of(rows, rows + table.shape(0), [&](const Segment& own) {
    return known(own.carrier[0]) && known(own.carrier[1]);
  });
  require(all, "a segment names no carrier");
  return rows;
}

Table<std::int32_t> grouped_table(py::handle tables, const Table<std::int32_t>& encounters,
                                  const Table<double>& box, int first, int second, double lever) {
  const Scene scene = scene_of({tables});
  const Encounter* const met = encounters_of(encounters, scene);
  require(box.size() == kColumns<Bounds>, "the box is misshapen");
  require(std::min(first, second) >= 0 && std::max(first, second) < scene.carriers,
          "the groups name no carrier");
  const Bounds bounds = *reinterpret_cast<const Bounds*>(box.data());
  const std::size_t count = encounters.shape(0);
  std::vector<Encounter> rows;
  {
    const py::gil_scoped_release released;
    rows = grouped(scene, met, count, bounds, first, second, lever);
  }
  return Table<std::int32_t>({static_cast<py::ssize_t>(rows.size()), kEncounterColumns},
                             reinterpret_cast<const std::int32_t*>(rows.data()));
}

void sweep(py::handle tables, const Table<std::int32_t>& encounters, py::handle cells, int first,
           int stride) {
  const Scene scene = scene_of({tables});
  const Encounter* const met = encounters_of(encounters, scene);
  const Fields in{cells};
  Grid grid{};
  grid.carrier = cells.attr("carrier").cast<int>();
  grid.step = cells.attr("step").cast<double>(), grid.reach = cells.attr("reach").cast<double>();
  grid.low = *reinterpret_cast<const Vector*>(in.read("low", {3}));
  for (int axis = 0; axis < 3; ++axis) {
    grid.extent[axis] = in.extent("swept", axis);
    require(grid.extent[axis] % kBlock == 0, "swept is not of whole blocks");
  }
  grid.swept = in.write<std::uint8_t>("swept", {grid.extent[0], grid.extent[1], grid.extent[2]});
  require(0 <= grid.carrier && grid.carrier < scene.carriers, "the grid names no carrier");
  require(first >= 0 && stride > 0, "the share of the blocks is not one");
  const std::size_t count = encounters.shape(0);
  const py::gil_scoped_release released;
  for (std::size_t block = first; block < grid.blocks(); block += stride) {
    Block(scene, grid, block).sweep(met, count);
  }
}

Table<bool> blocked_batch(py::handle tables, const Table<std::int32_t>& encounters,
                          const Table<double>& segments) {
  const Scene scene = scene_of({tables});
  const Encounter* const met = encounters_of(encounters, scene);
  const Segment* const rows = segments_of(segments, scene);
  const std::size_t count = segments.shape(0), met_count = encounters.shape(0);
  Table<bool> found(count);
  bool* const out = found.mutable_data();
  {
    const py::gil_scoped_release released;
    blocked(scene, met, met_count, rows, count, out);
  }
  return found;
}

Table<bool> meet_batch(py::handle tables, int poses, const Table<double>& first,
                       const Table<double>& second) {
  const Scene scene = scene_of({tables});
  const Segment *const ones = segments_of(first, scene), *others = segments_of(second, scene);
  require(first.shape(0) == second.shape(0) && poses <= scene.poses, "the pairs are misshapen");
  const std::size_t count = first.shape(0);
  Table<bool> found(count);
  bool* const out = found.mutable_data();
  {
    const py::gil_scoped_release released;
    std::map<std::array<double, 4>, Meetings> by_carriers;
    for (std::size_t i = 0; i < count; ++i) {
      const Segment &one = ones[i], &other = others[i];
      const std::array key{one.carrier[0], one.carrier[1], other.carrier[0], other.carrier[1]};
      out[i] =
          by_carriers.try_emplace(key, scene, one, other, poses).first->second.meet(one, other);
    }
  }
  return found;
}

Table<bool> touching_batch(py::handle tables, const Table<double>& points, double reach) {
  const Scene scene = scene_of({tables});
  require(scene.carriers == 1 && scene.obstacle_count == 1, "the scene is not of one pair");
  require(points.ndim() == 2 && points.shape(1) == 3, "points is misshapen");
  const auto* const rows = reinterpret_cast<const Vector*>(points.data());
  const std::size_t count = points.shape(0);
  Table<bool> found(scene.poses);
  bool* const out = found.mutable_data();
  {
    const py::gil_scoped_release released;
    touching(scene, rows, count, reach, out);
  }
  return found;
}

Table<float> least_along(const Table<float>& cells, const Table<double>& low, double step,
                         const Table<double>& starts, const Table<double>& ends, int samples) {
  require(cells.ndim() == 3 && cells.size() > 0 && low.size() == 3, "the grid is misshapen");
  require(starts.size() == ends.size() && starts.size() % 3 == 0, "the lines are misshapen");
  Widths widths{cells.data(), {}, low.data(), step};
  for (int axis = 0; axis < 3; ++axis) {
    require(cells.shape(axis) <= kMostCells, "the grid is misshapen");
    widths.extent[axis] = static_cast<int>(cells.shape(axis));
  }
  const py::ssize_t count = starts.size() / 3;
  Table<float> found(count);
  float* const out = found.mutable_data();
  for (py::ssize_t i = 0; i < count; ++i) {
    out[i] = widths.least(starts.data() + 3 * i, ends.data() + 3 * i, samples);
  }
  return found;
}

}  // namespace

PYBIND11_MODULE(_collision, module) {
  module.def("grouped", &grouped_table);
  module.def("sweep", &sweep);
  module.def("blocked", &blocked_batch);
  module.def("meet", &meet_batch);
  module.def("touching", &touching_batch);
  module.def("least_along", &least_along);
}
