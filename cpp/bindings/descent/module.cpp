#include "../fields.hpp"
#include "sbfast/descent/minimise.hpp"

using namespace sbfast::descent;

namespace {

Rig rig_of(Fields in, const Aim& aim) {
  Rig rig{};
  rig.sites = in.extent("sites", 0);
  rig.bodies = in.extent("frames", 0), rig.blocks = in.extent("frames", 1);
  rig.joints = in.extent("loads", 0);
  require(rig.blocks > 0 && 1.0 * rig.blocks * (rig.joints + 64) < 1 << 24, "poses are misshapen");
  rig.site = reinterpret_cast<const Site*>(
      in.read<std::int32_t>("sites", {rig.sites, kColumns<Site, std::int32_t>}));
  for (int index = 0; index < 2 * rig.sites; ++index) {
    const int body = rig.site[index / 2].body[index % 2];
    require(0 <= body && body < rig.bodies, "a site names no body");
  }
  rig.crossed = in.read<std::int32_t>("crossed", {rig.sites, rig.joints});
  if (aim.energy > 0) rig.energy = in.read("energy", {rig.sites, 7, 7});
  rig.down = in.read("down", {3});
  rig.frames = in.read("frames", {rig.bodies, rig.blocks, 12, kBlock});
  rig.twists = in.read("twists", {rig.bodies, rig.joints, rig.blocks, 6, kBlock});
  rig.loads = in.read("loads", {rig.joints, rig.poses()});
  rig.shares = in.read("shares", {rig.poses()});
  if (aim.bounds > 0) {
    rig.floor = in.read("floor", {rig.joints, rig.poses()});
    rig.ceiling = in.read("ceiling", {rig.joints, rig.poses()});
  }
  if (aim.bilinear) {
    require(aim.peak == 0 && aim.force == 0 && aim.travel == 0 && aim.bounds == 0,
            "the bilinear path has no poses");
    rig.gram = in.read("gram", {rig.sites, rig.sites, 16, 16});
    rig.cross = in.read("cross", {rig.sites, 16});
    rig.square = in.owner.attr("square").cast<double>();
  }
  return rig;
}

Batch batch_of(Fields in, const Rig& rig, const Aim& aim) {
  Batch batch{};
  const int count = in.extent("trials", 0), n = batch.elements = in.extent("trials", 1);
  require(n <= 1024, "a trial has too many elements");
  batch.count = count;
  batch.trials = reinterpret_cast<Element*>(in.write("trials", {count, n, kColumns<Element>}));
  for (std::size_t index = 0; index < batch.count * n; ++index) {
    const double site = batch.trials[index].site;
    require(0 <= site && site < rig.sites, "an element names no site");
  }
  batch.outcomes = reinterpret_cast<Outcome*>(in.write("outcomes", {count, kColumns<Outcome>}));
  batch.travel = in.write("travel", {count, n, 2});
  const int terms = 1 + kMotorTerms * n;
  batch.motors = in.extent("tasks", 1), batch.tasks = in.extent("tasks", 2);
  batch.task_rows = in.extent("tasks", 3), batch.limit_rows = in.extent("limits", 1);
  batch.task_table = in.read("tasks", {count, batch.motors, batch.tasks, batch.task_rows, terms});
  batch.limit_table = in.read("limits", {count, batch.limit_rows, terms});
  if (!aim.bilinear) {
    batch.loads = in.write("loads", {count, rig.joints, rig.poses()}, true);
    batch.spans = in.write("spans", {count, n, rig.poses()}, true);
  }
  batch.slopes = in.write("slopes", {count, n, kVariables}, true);
  return batch;
}

void minimise_batch(py::handle tables, py::tuple weights, py::handle trials, int threads,
                    py::function progress, bool baseline) {
  require(weights.size() == kColumns<Aim>, "the aim has the wrong size");
  double numbers[kColumns<Aim>];
  for (std::size_t i = 0; i < weights.size(); ++i) numbers[i] = weights[i].cast<double>();
  Aim aim;
  std::memcpy(&aim, numbers, sizeof aim);
  require(2 <= aim.order && aim.order <= 1 << 20 && aim.order == std::exp2(std::ilogb(aim.order)),
          "the order must be a power of two");
  const Rig rig = rig_of({tables}, aim);
  const Batch batch = batch_of({trials}, rig, aim);
  const auto report = [&](std::size_t begun) {
    const py::gil_scoped_acquire held;
    if (PyErr_Occurred() || PyErr_CheckSignals() != 0) return true;
    try {
      progress(begun);
    } catch (py::error_already_set& error) {
      error.restore();  // raised once the other threads have stopped
      return true;
    }
    return false;
  };
  {
    const py::gil_scoped_release released;
    const auto set = baseline ? sbfast::InstructionSet::kBaseline : sbfast::best_instruction_set();
    minimise(rig, aim, batch, threads, set, report);
  }
  if (PyErr_Occurred()) throw py::error_already_set();
}

}  // namespace

PYBIND11_MODULE(_descent, module) {
  module.def("minimise", &minimise_batch, py::arg("rig"), py::arg("aim"), py::arg("batch"),
             py::arg("threads"), py::arg("progress"), py::arg("baseline") = false);
}
