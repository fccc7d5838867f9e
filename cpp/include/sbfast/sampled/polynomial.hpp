// Writes the program of a polynomial with vectors for coefficients, and of its Jacobian.
#pragma once

#include <algorithm>
#include <map>
#include <utility>
#include <vector>

#include "sbfast/sampled/program.hpp"

namespace sbfast::sampled {

using Monomial = std::vector<Index>;  // the sorted places of its variables
// A coefficient may leave out its last rows, where those are zero.
using Polynomial = std::map<Monomial, std::vector<double>>;

class PolynomialWriter {
 public:
  // `values` has the unknowns and then the varied values.
  PolynomialWriter(std::vector<double> values, Index unknowns) {
    program_.unknowns = unknowns;
    program_.varied = static_cast<Index>(values.size()) - unknowns;
    program_.scalars = std::move(values);
    zero_ = add_scalar(0);
    places_[{}] = add_scalar(1);
  }

  Program write(Polynomial rows) && {
    if (rows[{}].empty()) rows[{}].push_back(0);  // there is always a row
    program_.residuals = write_sum(rows, Array::kResiduals, 0);
    std::vector<Polynomial> slopes(program_.unknowns);
    for (const auto& [monomial, coefficient] : rows) {
      for (std::size_t i = 0; i < monomial.size() && monomial[i] < program_.unknowns; ++i) {
        Monomial rest = monomial;
        rest.erase(rest.begin() + i);
        std::vector<double>& sum = slopes[monomial[i]][rest];
        sum.resize(coefficient.size());
        for (std::size_t row = 0; row < sum.size(); ++row) sum[row] += coefficient[row];
      }
    }
    for (Index column = 0; column < program_.unknowns; ++column) {
      const Index start = static_cast<Index>(program_.rows.size());
      const Index length = write_sum(slopes[column], Array::kValues, start);
      for (Index row = 0; row < length; ++row) {
        program_.rows.push_back(row);
        program_.columns.push_back(column);
      }
    }
    if (const Index steps = static_cast<Index>(program_.steps.size())) {
      const Instruction products{Op::kScalars, Array::kMemory, places_[{}] + 1, steps, 0, 0, 0, 1};
      program_.instructions.insert(program_.instructions.begin(), products);
    }
    return std::move(program_);
  }

 private:
  Index add_scalar(double value) {
    program_.scalars.push_back(value);
    return static_cast<Index>(program_.scalars.size()) - 1;
  }

  Index place(const Monomial& monomial) {
    if (monomial.size() == 1) return monomial[0];
    if (const auto known = places_.find(monomial); known != places_.end()) return known->second;
    const Index rest = place({monomial.begin(), monomial.end() - 1});
    program_.steps.push_back({rest, monomial.back(), zero_});
    return places_[monomial] = add_scalar(0);
  }

  // Returns the number of its rows.
  Index write_sum(const Polynomial& sum, Array array, Index target) {
    Index length = 0;
    for (const auto& term : sum) length = std::max(length, static_cast<Index>(term.second.size()));
    if (length == 0) return 0;
    const Index first = static_cast<Index>(program_.terms.size());
    std::vector<double>& vectors = program_.vectors;
    for (const auto& [monomial, coefficient] : sum) {
      if (coefficient.empty()) continue;
      const Index start = static_cast<Index>(vectors.size());
      vectors.insert(vectors.end(), coefficient.begin(), coefficient.end());
      vectors.resize(start + padded(length));
      program_.terms.push_back({place(monomial), start});
    }
    const Index count = static_cast<Index>(program_.terms.size()) - first;
    program_.instructions.push_back({Op::kSum, array, target, length, first, count, 0, 1});
    return length;
  }

  Program program_;
  std::map<Monomial, Index> places_;
  Index zero_;
};

}  // namespace sbfast::sampled
