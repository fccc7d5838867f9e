// The Python class Kernel. python/sbfast/kernels/stiffness.py documents it.
#pragma once

#include <memory>
#include <vector>

#include "arrays.hpp"
#include "sbfast/linearisation.hpp"
#include "sbfast/stiffness.hpp"
#include "sbfast/threaded.hpp"

namespace sbfast::bindings {

// Below this many numbers a call takes less time than handing the GIL to another thread.
constexpr std::size_t kLeastNumbersWithoutGil = 50'000;
constexpr std::size_t kLeastItemsInLanes = 4;

template <class Number>
Number number_of(py::handle owner, const char* name) {
  try {
    return owner.attr(name).cast<Number>();
  } catch (const py::cast_error&) {
    refuse(name, "a number in range");
  }
}

Linkage linkage_of(py::handle tables) {
  struct Ends {
    Index target, source;
  };
  Linkage linkage{list_of<Index>(tables.attr("parents"), "parents"),
                  items_of<Point, Index>(tables.attr("offsets"), "offsets"),
                  items_of<Spring, Index>(tables.attr("springs"), "springs"),
                  items_of<Load, Index>(tables.attr("loads"), "loads"),
                  {},
                  list_of<double>(tables.attr("values"), "values"),
                  number_of<Index>(tables, "unknowns"),
                  number_of<Index>(tables, "varied")};
  const std::vector<Ends> sums = items_of<Ends, Index>(tables.attr("sums"), "sums");
  const std::vector<double> factors = list_of<double>(tables.attr("factors"), "factors");
  if (factors.size() != sums.size()) refuse("factors", "as many as the sums");
  for (std::size_t i = 0; i < sums.size(); ++i) {
    linkage.sums.push_back({sums[i].target, sums[i].source, factors[i]});
  }
  return linkage;
}

// An input of a batch of `count`: one row for each item, or one for all.
Rows rows_of(const Table<double>& table, std::size_t count, const char* name) {
  if (table.batched && table.count != count) refuse(name, "one row, or one for each item");
  return {table.data, table.batched ? table.width : 0};
}

// Runs work(threads) without the GIL, and raises what a signal handler raised meanwhile.
template <class Work>
Outcome interruptibly(int threads, InstructionSet set, Work work) {
  const auto interrupt = [] {
    const py::gil_scoped_acquire held;
    return PyErr_CheckSignals() != 0;
  };
  const Outcome outcome = [&] {
    const py::gil_scoped_release released;
    return work(Threads{threads, interrupt, set});
  }();
  if (PyErr_Occurred()) throw py::error_already_set();
  return outcome;
}

const double* row_of(py::handle array, const char* name, Index width) {
  const Table<double> table(array, name, width);
  if (table.batched) refuse(name, "one-dimensional");
  return table.data;
}

struct Products {
  const Problem& problem;
  Linearisation linearisation;

  py::array_t<double> times(py::handle vector, bool transposed) const {
    const Index sizes[] = {problem.unknowns(), problem.residuals()};
    const double* const in = row_of(vector, "vector", sizes[transposed]);
    py::array_t<double> product(sizes[!transposed]);
    double* const out = product.mutable_data();
    {
      const py::gil_scoped_release released;
      transposed ? linearisation.transposed_times(in, out) : linearisation.times(in, out);
    }
    return product;
  }
};

// What the planar kernel and a program's machine have in common.
template <class Equations, class Own>
class Batched {
 public:
  template <class... Description>
  explicit Batched(InstructionSet set, Description... description)
      : problem_(std::move(description)...), set_(set) {}

  Index entries() const { return problem_.entries(); }

  bool evaluate(py::handle x, py::handle given, py::handle r, py::handle values, int threads,
                bool has_constants) {
    const Table<double> xs(x, "x", problem_.unknowns()), givens(given, "given", problem_.varied());
    const Table<double> rs(r, "r", problem_.residuals(), true);
    if (rs.batched != (xs.batched || givens.batched)) refuse("r", "a batch just if the input is");
    if (rs.overlaps(xs) || rs.overlaps(givens)) refuse("r", "apart from the input");
    Evaluations batch{rs.count,
                      rows_of(xs, rs.count, "x"),
                      rows_of(givens, rs.count, "given"),
                      rs.data,
                      nullptr,
                      has_constants};
    std::size_t numbers = rs.count * rs.width;
    if (!values.is_none()) {
      const Table<double> entries(values, "values", problem_.entries(), true);
      if (entries.batched != rs.batched || entries.count != rs.count) {
        refuse("values", "of as many rows as r");
      }
      if (entries.overlaps(xs) || entries.overlaps(givens) || entries.overlaps(rs)) {
        refuse("values", "apart from r and the input");
      }
      batch.values = entries.data;
      numbers += entries.count * entries.width;
    }
    const bool lanes = batch.count >= kLeastItemsInLanes;
    Own& evaluator = idle_evaluator(lanes);
    if (numbers < kLeastNumbersWithoutGil) return evaluator.evaluate(batch);
    auto& idle = idle_[lanes];
    std::unique_ptr<Own> own = std::move(idle.back());
    idle.pop_back();
    const Outcome outcome = interruptibly(threads, set_, [&](const Threads& team) {
      return evaluate_batch(problem_, *own, batch, team);
    });
    idle.push_back(std::move(own));
    return outcome == Outcome::kDone;
  }

  py::tuple solve(py::handle starts, py::handle given, py::handle options, int threads) const {
    const Table<double> xs(starts, "starts", problem_.unknowns());
    const Table<double> givens(given, "given", problem_.varied());
    const std::size_t count = xs.batched ? xs.count : givens.count;
    const Options chosen{list_of<double>(options.attr("lower"), "lower"),
                         list_of<double>(options.attr("upper"), "upper"),
                         list_of<double>(options.attr("absolute"), "absolute"),
                         list_of<double>(options.attr("relative"), "relative"),
                         number_of<double>(options, "residual_scale"),
                         number_of<double>(options, "tolerance"),
                         number_of<Index>(options, "max_iterations")};
    py::array_t<double> x({count, xs.width});
    std::vector<Summary> summaries(count);
    const Solves batch{count, rows_of(xs, count, "starts"), rows_of(givens, count, "given"),
                       x.mutable_data(), summaries.data()};
    interruptibly(threads, set_,
                  [&](const Threads& team) { return solve_batch(problem_, chosen, batch, team); });
    py::array_t<Index> status(count), iterations(count);
    py::array_t<double> norms(count);
    Index *codes = status.mutable_data(), *steps = iterations.mutable_data();
    double* norm = norms.mutable_data();
    for (const Summary& summary : summaries) {
      *codes++ = static_cast<Index>(summary.status);
      *steps++ = summary.iterations;
      *norm++ = summary.residual_norm;
    }
    return py::make_tuple(x, status, iterations, norms);
  }

  py::tuple structure() const {
    return py::make_tuple(to_array<Index>(problem_.rows()), to_array<Index>(problem_.columns()));
  }

 protected:
  Own& idle_evaluator(bool lanes) {
    auto& idle = idle_[lanes];
    if (idle.empty()) {
      const Items items = lanes ? Items::kAcrossLanes : Items::kOneAtATime;
      idle.push_back(std::make_unique<Own>(problem_, set_, items));
    }
    return *idle.back();
  }

  const Equations problem_;

 private:
  const InstructionSet set_;
  // Taken and put back while the GIL is held, so it needs no lock that a fork could leave shut.
  std::vector<std::unique_ptr<Own>> idle_[2];
};

class Kernel : public Batched<Problem, Evaluator> {
 public:
  Kernel(py::handle linkage, bool jacobian, InstructionSet set)
      : Batched(set, linkage_of(linkage), jacobian ? Jacobian::kWith : Jacobian::kWithout) {}

  Products linearised(py::handle x, py::handle given) const {
    return {problem_, Linearisation(problem_.linkage, row_of(x, "x", problem_.unknowns()),
                                    row_of(given, "given", problem_.varied()))};
  }

  py::tuple products() const {
    const JacobianPlan& plan = problem_.jacobian;
    std::vector<Index> places;
    std::vector<double> factors;
    const auto add = [&](Index entry, const Product& product) {
      places.insert(places.end(), {plan.fixed() + entry, product.first, product.second});
      factors.push_back(product.factor);
    };
    for (Index entry = 0; entry < plan.varying(); ++entry) add(entry, plan.products[entry]);
    for (const auto& [entry, product] : plan.further) add(entry, product);
    return py::make_tuple(to_array<Index>(std::move(places)).attr("reshape")(-1, 3),
                          to_array<double>(std::move(factors)));
  }

  py::tuple assemble() const {
    BlockMatrix matrix = stiffness_matrix(problem_);
    return py::make_tuple(to_array<double>(std::move(matrix.blocks)).attr("reshape")(-1, 2, 2),
                          to_array<Index>(std::move(matrix.columns)),
                          to_array<Index>(std::move(matrix.row_starts)));
  }
};

}  // namespace sbfast::bindings
