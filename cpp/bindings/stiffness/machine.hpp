// The Python class Machine. python/sbfast/kernels/program.py documents it.
#pragma once

#include "kernel.hpp"
#include "sbfast/sampled/evaluator.hpp"

namespace sbfast::bindings {

sampled::Program program_of(py::handle tables) {
  return {items_of<sampled::Instruction, Index>(tables.attr("instructions"), "instructions"),
          items_of<sampled::Term, Index>(tables.attr("terms"), "terms"),
          items_of<sampled::Step, Index>(tables.attr("steps"), "steps"),
          list_of<double>(tables.attr("scalars"), "scalars"),
          list_of<double>(tables.attr("vectors"), "vectors"),
          list_of<Index>(tables.attr("rows"), "rows"),
          list_of<Index>(tables.attr("columns"), "columns"),
          number_of<Index>(tables, "unknowns"),
          number_of<Index>(tables, "varied"),
          number_of<Index>(tables, "weights"),
          number_of<Index>(tables, "residuals")};
}

class Machine : public Batched<sampled::Problem, sampled::Evaluator> {
 public:
  Machine(py::handle program, InstructionSet set) : Batched(set, program_of(program)) {}

  bool weighted(py::handle x, py::handle given, py::handle weights, py::handle out) {
    const Table<double> result(out, "out", problem_.residuals(), true);
    if (result.batched) refuse("out", "one-dimensional");
    return idle_evaluator(false).weighted(
        row_of(x, "x", problem_.unknowns()), row_of(given, "given", problem_.varied()),
        row_of(weights, "weights", problem_.program.weights), result.data);
  }
};

}  // namespace sbfast::bindings
