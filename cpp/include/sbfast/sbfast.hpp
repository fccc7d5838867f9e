// The stiffness-matrix kernel of sbfast. docs/embedding.md shows how to use it.
#pragma once

#include "sbfast/builder.hpp"
#include "sbfast/evaluator.hpp"
#include "sbfast/linearisation.hpp"
#include "sbfast/problem.hpp"
#include "sbfast/sampled/evaluator.hpp"
#include "sbfast/solver.hpp"
#include "sbfast/spatial/builder.hpp"
#include "sbfast/spatial/equations.hpp"
#include "sbfast/spatial/stiffness.hpp"
#include "sbfast/stiffness.hpp"
#include "sbfast/threaded.hpp"
#include "sbfast/workspace.hpp"
