#include "../fields.hpp"
#include "sbfast/meshes/crossing.hpp"
#include "sbfast/meshes/gaps.hpp"
#include "sbfast/meshes/nearest.hpp"
#include "sbfast/meshes/slabs.hpp"

using namespace sbfast::meshes;

namespace {

template <class Item>
using Table = py::array_t<Item, py::array::c_style>;

const Triangle* triangles_of(Fields in) {
  return reinterpret_cast<const Triangle*>(in.read("triangles", {in.extent("triangles", 0), 3, 3}));
}

const std::int32_t* under_of(Fields in, py::ssize_t size) {
  const std::int32_t* const under = in.read<std::int32_t>("under", {size});
  const std::uint32_t count = in.extent("triangles", 0);
  std::uint32_t unknown = 0;
  for (py::ssize_t i = 0; i < size; ++i) unknown |= static_cast<std::uint32_t>(under[i]) >= count;
  require(!unknown, "under names no triangle");
  return under;
}

Cells cells_of(Fields in) {
  Cells cells{};
  for (int axis = 0; axis < 3; ++axis) {
    cells.extent[axis] = in.extent("gaps", axis);
    require(0 < cells.extent[axis] && cells.extent[axis] <= kLongest, "gaps is misshapen");
  }
  const auto [x, y, z] = cells.extent;
  cells.gaps = in.read<float>("gaps", {x, y, z});
  require(py::ssize_t{x} * y * z == in.extent("under", 0), "under is misshapen");
  cells.triangles = triangles_of(in);
  cells.under = under_of(in, py::ssize_t{x} * y * z);
  std::copy_n(in.read("low", {3}), 3, cells.low.begin());
  cells.step = in.owner.attr("step").cast<double>();
  return cells;
}

Spheres spheres_of(Fields in) {
  Spheres spheres{};
  py::ssize_t count = spheres.families = in.extent("outer", 0);
  int level = 0;
  for (const char* const name : {"outer", "inner", "points"}) {
    const float* const table = in.read<float>(name, {count, 4, kBranches});
    spheres.levels[level++] = reinterpret_cast<const Spheres::Family*>(table);
    count *= kBranches;
  }
  spheres.triangles = triangles_of(in);
  spheres.under = under_of(in, count);
  return spheres;
}

Table<bool> crossing(py::handle one, py::handle other, const Table<double>& placings) {
  const Cells cells = cells_of({one});
  const Spheres spheres = spheres_of({other});
  require(placings.ndim() == 3 && placings.shape(1) == 3 && placings.shape(2) == 4,
          "placings is misshapen");
  const auto* const rows = reinterpret_cast<const Placing*>(placings.data());
  const std::size_t count = placings.shape(0);
  Table<bool> found(count);
  bool* const out = found.mutable_data();
  {
    const py::gil_scoped_release released;
    for (std::size_t i = 0; i < count; ++i) out[i] = Crossing(cells, spheres, rows[i]).exists();
  }
  return found;
}

Table<double> gaps(py::handle mesh, const Table<float>& cores, const Table<double>& within) {
  const Spheres spheres = spheres_of({mesh});
  require(cores.ndim() == 2 && cores.shape(1) == kColumns<Core, float> &&
              cores.shape(0) == within.size(),
          "cores is misshapen");
  const auto* const rows = reinterpret_cast<const Core*>(cores.data());
  const double* const limits = within.data();
  const std::size_t count = cores.shape(0);
  Table<double> found(count);
  double* const out = found.mutable_data();
  {
    const py::gil_scoped_release released;
    Descent descent(spheres);
    for (std::size_t i = 0; i < count; ++i) out[i] = descent.gap(rows[i], limits[i]);
  }
  return found;
}

Table<float> beside_cuts(const Table<float>& reach, const Table<std::int32_t>& slab_of, int slabs) {
  require(reach.ndim() == 2 && slab_of.ndim() == 2 && slab_of.shape(1) == reach.shape(0),
          "the slabs are misshapen");
  const auto known = [&](std::int32_t slab) { return 0 <= slab && slab < slabs; };
  require(slabs > 1 && std::all_of(slab_of.data(), slab_of.data() + slab_of.size(), known),
          "a point lies in no slab");
  const py::ssize_t points = reach.shape(0), width = reach.shape(1), ways = slab_of.shape(0);
  Table<float> found({py::ssize_t{2}, ways, py::ssize_t{slabs - 1}, width});
  for (py::ssize_t way = 0; way < ways; ++way) {
    float* const below = found.mutable_data() + way * (slabs - 1) * width;
    greatest_beside(reach.data(), points, width, slab_of.data() + way * points, slabs, below,
                    below + found.size() / 2);
  }
  return found;
}

void fill(Table<std::int32_t>& owners) {
  require(owners.ndim() == 3, "owners is misshapen");
  const std::ptrdiff_t extent[]{owners.shape(0), owners.shape(1), owners.shape(2)};
  require(*std::max_element(extent, extent + 3) <= kLongest, "owners is misshapen");
  std::int32_t* const cells = owners.mutable_data();
  const py::gil_scoped_release released;
  fill_from_nearest(cells, extent);
}

}  // namespace

PYBIND11_MODULE(_meshes, module) {
  module.def("crossing", &crossing);
  module.def("gaps", &gaps);
  module.def("beside_cuts", &beside_cuts);
  module.def("fill_from_nearest", &fill, py::arg("owners").noconvert());
}
