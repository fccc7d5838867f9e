// Complex Gauss-Newton on one case of a layout's difference form, with its rates given.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>
#include <vector>

#include "sbfast/layouts/band.hpp"

namespace sbfast::layouts {

using Complex = std::complex<double>;

class RootFinder {
 public:
  static constexpr int kIterations = 60;
  // Loads and rates are about 1. A point past the reach is on its way to infinity.
  static constexpr double kSquaredResidual = 1e-20, kSquaredStep = 1e-14, kSquaredReach = 1e12;
  static constexpr double kDamping = 1e-12;   // just enough for equations that depend on others
  static constexpr double kRounding = 1e-13;  // of a pivot, which it must not cancel

  // `loads` has an entry for each cell. The last cell is no equation.
  RootFinder(const Complex* loads, int cells) : loads_(loads), cells_(cells) {}

  // Number the equations that this case leaves. Its arrays must outlive the solves.
  void set(const Stamp* stamps, const Shape* shapes, int springs) {
    stamps_ = stamps, shapes_ = shapes, springs_ = springs;
    band_.set(stamps, shapes, springs, cells_);
    residual_.resize(band_.size);
    slopes_.resize(8 * springs);
    normal_.resize(band_.start(band_.size) + band_.size);
  }

  // Move `point`, (springs, 2), to a root. Steps that may go uphill find roots that a descent would
  // crawl to. They must die out as well as the residual, which they do not on the way to infinity.
  bool solve(const double* rates, Complex* point) {
    for (int spring = 0; spring < springs_; ++spring) {
      const Shape shape = shapes_[spring];
      if (!x_is_free(shape)) point[2 * spring] = shape & kRow[0] ? 1 : 0;
      if (!y_is_free(shape)) point[2 * spring + 1] = shape & kColumn[0] ? 1 : 0;
    }
    for (int iteration = 0; iteration < kIterations; ++iteration) {
      linearise(rates, point);
      factorise();
      double reach = 1, moved = 0;
      for (int end = 0; end < 2 * springs_; ++end) {
        Complex step;
        for (int slot = 0; slot < 4; ++slot) {
          const int row = band_.rows[end / 2 * 4 + slot];
          if (row >= 0) step += times(std::conj(slopes_[4 * end + slot]), residual_[row]);
        }
        // An end moves by about its own size at most, or one wild part would scatter the rest.
        const double longest = 1 + square(point[end]);
        moved += square(step);
        if (square(step) > longest) step *= std::sqrt(longest / square(step));
        point[end] -= step;
        reach += square(point[end]);
      }
      if (!(reach < kSquaredReach)) return false;
      if (moved < kSquaredStep * reach) return linearise(rates, point) < kSquaredResidual;
    }
    return false;
  }

 private:
  // The standard library's versions check for infinities, at several times the cost.
  static double square(Complex a) { return a.real() * a.real() + a.imag() * a.imag(); }
  static Complex times(Complex a, Complex b) {
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
  }

  // Fill in the residuals, and the slopes of each end in its four slots. Returns the squared norm.
  double linearise(const double* rates, const Complex* point) {
    for (int row = 0; row < band_.size; ++row) residual_[row] = loads_[band_.cells[row]];
    for (int spring = 0; spring < springs_; ++spring) {
      const Stamp& stamp = stamps_[spring];
      const double rate = rates[spring];
      for (int slot = 0; slot < 4; ++slot) {
        const int row = band_.rows[4 * spring + slot];
        if (row < 0) continue;
        const double dx = slot < 2 ? 1 : -stamp.x_moves(slot);
        const double dy = slot % 2 == 0 ? 1 : -stamp.y_moves(slot);
        const Complex x = double(slot / 2) + dx * point[2 * spring];
        const Complex y = double(slot % 2) + dy * point[2 * spring + 1];
        residual_[row] += rate * times(x, y);
        slopes_[8 * spring + slot] = rate * dx * x_is_free(shapes_[spring]) * y;
        slopes_[8 * spring + 4 + slot] = rate * dy * y_is_free(shapes_[spring]) * x;
      }
    }
    double cost = 0;
    for (const Complex value : residual_) cost += square(value);
    return cost;
  }

  Complex* normal_row(int row) { return normal_.data() + band_.start(row); }

  // Replace the residuals r by the solution of (J J* + damping) z = r; J* z is the least step.
  void factorise() {
    std::fill(normal_.begin(), normal_.end(), Complex{});
    for (int spring = 0; spring < springs_; ++spring) {
      const int* rows = &band_.rows[4 * spring];
      const Complex *dx = &slopes_[8 * spring], *dy = dx + 4;
      for (int i = 0; i < 4; ++i) {
        for (int j = 0; j < 4; ++j) {
          if (rows[j] < 0 || rows[j] > rows[i]) continue;
          normal_row(rows[i])[rows[j]] +=
              times(dx[i], std::conj(dx[j])) + times(dy[i], std::conj(dy[j]));
        }
      }
    }
    for (int i = 0; i < band_.size; ++i) {
      Complex* row = normal_row(i);
      double pivot = row[i].real() * (1 + kRounding) + kDamping;
      for (int j = band_.first[i]; j < i; ++j) {
        const Complex* above = normal_row(j);
        Complex sum = row[j];
        for (int k = std::max(band_.first[i], band_.first[j]); k < j; ++k) {
          sum -= times(row[k], std::conj(above[k]));
        }
        row[j] = sum * above[j].real();
        pivot -= square(row[j]);
        residual_[i] -= times(row[j], residual_[j]);
      }
      row[i] = 1 / std::sqrt(std::max(pivot, kDamping));
      residual_[i] *= row[i].real();
    }
    for (int i = band_.size - 1; i >= 0; --i) {
      const Complex* row = normal_row(i);
      residual_[i] *= row[i].real();
      for (int j = band_.first[i]; j < i; ++j) {
        residual_[j] -= times(std::conj(row[j]), residual_[i]);
      }
    }
  }

  const Complex* loads_;
  const Stamp* stamps_ = nullptr;
  const Shape* shapes_ = nullptr;
  int cells_, springs_ = 0;
  Band band_;
  std::vector<Complex> residual_, slopes_, normal_;
};

}  // namespace sbfast::layouts
