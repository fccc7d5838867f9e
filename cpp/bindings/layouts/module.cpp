// sbfast.kernels._layouts: check the arrays, release the GIL, call the core.
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <initializer_list>
#include <string>
#include <vector>

#include "sbfast/layouts/counting.hpp"
#include "sbfast/layouts/listing.hpp"
#include "sbfast/layouts/verdicts.hpp"

namespace py = pybind11;
using namespace sbfast::layouts;
using std::int64_t;

namespace {

constexpr py::ssize_t kAny = -1;
constexpr int64_t kHuge = int64_t{1} << 30;
constexpr int64_t kMostStamps = 8192;  // more than the pairs of 100 DOF

void require(bool holds, const char* name, const char* rule) {
  if (!holds) throw py::value_error(std::string(name) + " " + rule);
}

bool within(int64_t value, int64_t least, int64_t most) { return least <= value && value <= most; }

// No array is ever converted: a copy would swallow what the kernel writes.
template <class T>
const T* input(const py::array& array, const char* name, std::initializer_list<py::ssize_t> shape) {
  require(py::isinstance<py::array_t<T, py::array::c_style>>(array) &&
              reinterpret_cast<std::uintptr_t>(array.data()) % alignof(T) == 0,
          name, "has the wrong dtype, or is not contiguous and aligned");
  require(array.ndim() == static_cast<py::ssize_t>(shape.size()) &&
              std::equal(shape.begin(), shape.end(), array.shape(),
                         [](auto wanted, auto size) { return wanted == kAny || wanted == size; }),
          name, "has the wrong shape");
  return static_cast<const T*>(array.data());
}

template <class T>
T* output(const py::array& array, const char* name, std::initializer_list<py::ssize_t> shape) {
  require(array.writeable(), name, "is read-only");
  return const_cast<T*>(input<T>(array, name, shape));
}

int64_t bind_decide_cell(py::array states, py::array rule, py::array twins, py::array slots,
                         py::array fresh, int64_t size, py::array targets) {
  const auto* from = input<int64_t>(states, "states", {kAny});
  const auto* r = input<int64_t>(rule, "rule", {6});
  const auto* twin = input<int64_t>(twins, "twins", {kAny});
  const int64_t count = states.size(), rows = twins.size();
  auto* to = output<int64_t>(targets, "targets", {count, 2});
  StateSet next{output<int64_t>(fresh, "fresh", {kAny}), size,
                output<std::int32_t>(slots, "slots", {kAny}),
                static_cast<std::uint64_t>(slots.size() - 1)};
  require(rows <= kMostRows && within(r[0], 0, rows - 1), "rule", "names a row out of range");
  for (int i = 1; i < 6; ++i) require(within(r[i], 0, 15), "rule", "has a value out of range");
  for (int64_t row = 0; row < rows; ++row) {
    require(within(twin[row], -1, row - 1), "twins", "must name earlier rows");
  }
  require(slots.size() > 0 && !(slots.size() & next.mask), "slots", "must be a power of two long");
  require(within(size, 0, std::min<int64_t>(fresh.size(), kHuge) - 2 * count), "fresh",
          "has too little room");
  const Cell cell{int(r[0]), int(rows), int(r[1]), r[2] != 0,
                  r[3] != 0, int(r[4]), int(r[5]), twin};
  py::gil_scoped_release unlocked;
  decide_cell(from, count, cell, next, to);
  return next.size;
}

void bind_add_tallies(py::array tallies, py::array targets, py::array index_shifts,
                      py::array spring_shifts, py::array moduli, py::array out) {
  const auto* from = input<int64_t>(tallies, "tallies", {kAny, kAny, kAny, kAny});
  const int64_t count = tallies.shape(0);
  const auto* target = input<int64_t>(targets, "targets", {count, kAny});
  const int64_t branches = targets.shape(1);
  const auto* index_shift = input<int64_t>(index_shifts, "index_shifts", {count, branches});
  const auto* spring_shift = input<int64_t>(spring_shifts, "spring_shifts", {branches});
  const auto* modulus = input<int64_t>(moduli, "moduli", {tallies.shape(1)});
  auto* to = output<int64_t>(out, "out", {kAny, tallies.shape(1), kAny, kAny});
  const TallyShape old{tallies.shape(1), tallies.shape(2), tallies.shape(3)};
  const TallyShape fresh{out.shape(1), out.shape(2), out.shape(3)};
  const int64_t room = out.shape(0);
  py::gil_scoped_release unlocked;
  for (int64_t state = 0, edge = 0; state < count; ++state) {
    for (int64_t branch = 0; branch < branches; ++branch, ++edge) {
      require(within(target[edge], -1, room - 1), "targets", "has a state out of range");
      require(within(index_shift[edge], -kHuge, kHuge), "index_shifts", "is out of range");
      require(within(spring_shift[branch], -kHuge, kHuge), "spring_shifts", "is out of range");
      if (target[edge] < 0) continue;
      add_tally(from + state * old.size(), old, to + target[edge] * fresh.size(), fresh,
                index_shift[edge], spring_shift[branch], modulus);
    }
  }
}

// The tables of a chain's difference form: a stamp for each pair, and a role for each cell.
struct Form {
  const Stamp* stamps;
  const std::int8_t* roles;
  int pairs, cells;

  Form(const py::array& stamp_table, const py::array& role_table)
      : stamps(
            reinterpret_cast<const Stamp*>(input<std::int32_t>(stamp_table, "stamps", {kAny, 6}))),
        roles(input<std::int8_t>(role_table, "roles", {kAny})),
        pairs(int(stamp_table.shape(0))),
        cells(int(role_table.size())) {
    require(stamp_table.shape(0) <= kMostStamps && role_table.size() <= kMostStamps,
            "stamps or roles", "is too long");
    for (int cell = 0; cell < cells; ++cell) {
      require(within(roles[cell], cell + 1 < cells ? kBare : kOpen, kOpen), "roles",
              "has a value out of range");
    }
    for (const Stamp* stamp = stamps; stamp < stamps + pairs; ++stamp) {
      for (const auto cell : stamp->cell) {
        require(within(cell, 0, cells - 1), "stamps", "has a cell out of range");
      }
      require(stamp->shape == kWhole || stamp->shape == kRow[0], "stamps", "has an unknown shape");
    }
  }
};

py::tuple bind_list_layouts(py::array sizes, py::array cells, py::array least, py::array groups,
                            py::array tails, py::array needs, py::array stamps, py::array roles,
                            py::array path, int64_t depth, int64_t steps, py::array out) {
  const auto* s = input<int64_t>(sizes, "sizes", {5});
  ListingPlan plan{};
  plan.links = s[0], plan.springs = s[1], plan.shorts = s[2], plan.max_index = s[3];
  plan.lin = s[4] != 0;
  require(within(plan.links, 2, 1000) && within(plan.springs, 0, kHuge) &&
              within(plan.shorts, 0, 1) && within(plan.max_index, 0, kHuge),
          "sizes", "has a value out of range");
  plan.cells = input<int64_t>(cells, "cells", {kAny, 4});
  plan.head = cells.shape(0);
  plan.least = input<std::int32_t>(least, "least", {plan.head + 1, plan.springs + 1, 2});
  plan.groups = input<int64_t>(groups, "groups", {kTailGroups + 1});
  plan.tails = input<std::uint64_t>(tails, "tails", {kAny, kAny});
  plan.words = tails.shape(1);
  plan.needs = input<std::uint64_t>(needs, "needs", {tails.shape(0), 2});
  const Form form(stamps, roles);
  plan.equations = form.cells, plan.stamps = form.stamps, plan.roles = form.roles;
  require(!form.cells || plan.head <= std::min(form.pairs, form.cells - 1), "stamps or roles",
          "is too short");
  auto* choices = output<std::int8_t>(path, "path", {plan.head});
  auto* to = output<std::uint64_t>(out, "out", {kAny, plan.words});
  require(within(plan.words, std::max<int64_t>(1, (plan.head + 63) / 64), 8192), "tails",
          "has the wrong shape");
  require(within(depth, 0, plan.head), "depth", "is out of range");
  for (const auto* cell = plan.cells; cell < plan.cells + 4 * plan.head; cell += 4) {
    require(1 <= cell[0] && cell[0] < cell[1] && cell[1] <= plan.links, "cells",
            "has a pair out of range");
  }
  const int64_t room = out.shape(0);
  for (int group = 0; group < kTailGroups; ++group) {
    require(within(plan.groups[group], 0, plan.groups[group + 1]) &&
                plan.groups[group + 1] <= tails.shape(0),
            "groups", "must rise within the tails");
    require(plan.groups[group + 1] - plan.groups[group] <= room, "out", "has too little room");
  }
  int64_t count;
  {
    py::gil_scoped_release unlocked;
    count = Walk(plan, choices).fill(depth, steps, to, room);
  }
  return py::make_tuple(count, depth);
}

void bind_examine(py::array stamps, py::array roles, py::array loads, py::array layouts,
                  int64_t steps, bool any_case, py::array rates, py::array starts, py::array roots,
                  py::array outcomes) {
  const Form form(stamps, roles);
  const auto* load = input<Complex>(loads, "loads", {form.cells});
  const auto* pairs = input<int64_t>(layouts, "layouts", {kAny, kAny});
  const int64_t count = layouts.shape(0), springs = layouts.shape(1);
  const auto* rate = input<double>(rates, "rates", {kAny, springs});
  const Effort effort{steps, any_case, rates.shape(0), rate,
                      input<Complex>(starts, "starts", {rates.shape(0), springs, 2})};
  auto* root = output<Complex>(roots, "roots", {count, springs, 2});
  auto* outcome = reinterpret_cast<Outcome*>(output<int64_t>(outcomes, "outcomes", {count, 3}));
  require(form.cells > 0 && springs <= kMostStamps, "roles or layouts", "has the wrong shape");
  require(within(steps, 0, kHuge), "steps", "is out of range");
  py::gil_scoped_release unlocked;
  Cases cases(form.cells);
  RootFinder finder(load, form.cells);
  std::vector<Stamp> own(springs);
  for (int64_t layout = 0; layout < count; ++layout) {
    for (Stamp& stamp : own) {
      require(within(*pairs, 0, form.pairs - 1), "layouts", "has a pair out of range");
      stamp = form.stamps[*pairs++];
    }
    cases.set(own.data(), int(springs), form.roles);
    outcome[layout] =
        examine(cases, finder, own.data(), int(springs), effort, root + 2 * springs * layout);
  }
}

py::tuple bind_list_cases(py::array stamps, py::array roles, int64_t steps, bool by_cores,
                          py::array shapes, py::array cores) {
  const Form form(stamps, roles);
  auto* shape = output<Shape>(shapes, "shapes", {kAny, form.pairs});
  const int64_t room = shapes.shape(0);
  auto* core = output<bool>(cores, "cores", {room, form.cells});
  require(form.cells > 0, "roles", "is empty");
  require(within(steps, 0, kHuge), "steps", "is out of range");
  int64_t count = 0;
  Cases::Step step;
  {
    py::gil_scoped_release unlocked;
    Cases cases(form.cells);
    cases.set(form.stamps, form.pairs, form.roles);
    cases.search(steps, !by_cores);  // to learn which forks matter
    cases.restart(steps);
    for (; (step = cases.next()) == Cases::kCase && count < room; ++count, core += form.cells) {
      std::copy_n(cases.shapes(), form.pairs, shape + count * form.pairs);
      std::fill_n(core, form.cells, false);
      if (cases.independent()) continue;
      for (const int cell : cases.core()) core[cell] = true;
      if (by_cores) cases.skip_core();
    }
  }
  return py::make_tuple(count, step == Cases::kNoMore);
}

}  // namespace

PYBIND11_MODULE(_layouts, module) {
  module.def("decide_cell", bind_decide_cell);
  module.def("add_tallies", bind_add_tallies);
  module.def("list_layouts", bind_list_layouts);
  module.def("examine", bind_examine);
  module.def("list_cases", bind_list_cases);
}
