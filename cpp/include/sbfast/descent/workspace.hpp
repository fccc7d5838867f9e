// One thread's memory, sized once for a batch.
#pragma once

#include <cmath>
#include <cstddef>
#include <new>
#include <vector>

#include "sbfast/descent/tables.hpp"

namespace sbfast::descent {

constexpr int kWidest = 4;  // doubles in the widest vector that is used

// Whole cache lines, so that no vector straddles two and no two threads write to one.
constexpr std::size_t kCacheLine = 64;
template <class T>
struct InLines {
  using value_type = T;

  InLines() = default;
  template <class Other>
  InLines(const InLines<Other>&) {}
  T* allocate(std::size_t count) {
    const std::size_t bytes = (count * sizeof(T) / kCacheLine + 1) * kCacheLine;
    return static_cast<T*>(::operator new(bytes, std::align_val_t{kCacheLine}));
  }
  void deallocate(T* own, std::size_t) { ::operator delete(own, std::align_val_t{kCacheLine}); }
  bool operator==(const InLines&) const { return true; }
  bool operator!=(const InLines&) const { return false; }
};
template <class T>
using List = std::vector<T, InLines<T>>;

constexpr int kLineRows = 8;  // kept of an element in each pose

// The joints that move a site's second body on its first.
struct Crossing {
  int site = -1;
  List<int> joints;
  List<double> twists;  // (blocks, joints, 6, kBlock)
};

// The parts of the cost, and the worst violation of each constraint.
struct Score {
  double square = 0, peak = 0, norm = 0, fit = 0, effort = 0, penalty = 0;
  double overrun = 0, breach = 0;

  double cost(double price) const { return fit + price * effort + penalty; }
};

struct Workspace {
  using Numbers = List<double>;

  Workspace(const Rig& the_rig, const Aim& the_aim, const Batch& the_batch)
      : rig(the_rig),
        aim(the_aim),
        batch(the_batch),
        count(batch.elements),
        size(count * kVariables) {
    const std::size_t n = count, all = size, poses = rig.poses();
    for (Numbers* own :
         {&x, &trial, &low, &high, &gradient, &scale, &step, &side, &pivots, &bend, &leeway}) {
      own->resize(all + kWidest);
    }
    hessian.resize(all * all);
    for (Numbers* own : {&factor, &unit_factor}) own->resize((all + kWidest) * (all + kWidest));
    for (List<int>* own : {&free, &moving, &columns}) own->resize(all + kWidest);
    for (Numbers* own : {&terms, &pulls, &bent_terms, &bent_pulls}) own->resize(16 * n);
    for (Numbers* own : {&sizes, &sizes_at_x}) own->resize(n);
    if (aim.bilinear) gram.resize(256 * n * n);
    if (aim.energy > 0) forms.resize(kVariables * kVariables * n);
    motor_terms.resize(1 + kMotorTerms * n);
    motor_slopes.resize(4 * kMotorTerms * n);
    task_squares.resize(batch.tasks);
    task_slopes.resize((batch.tasks + 2) * 4 * n);
    if (!aim.bilinear) {
      const std::size_t most = kVariables * n;
      carried.resize(rig.joints * poses);
      left.resize(rig.joints * poses);
      spans.resize(n * poses);
      lines.resize(n * kLineRows * poses);
      crossings.resize(n);
      slopes.resize(most * kBlock);
      sums.resize(most * (most + 2) * kWidest);
    }
  }

  int site_index(int element) const { return static_cast<int>(elements[element].site); }
  const Site& site(int element) const { return rig.site[site_index(element)]; }
  bool crosses(int element, int joint) const {
    return rig.crossed[site_index(element) * rig.joints + joint];
  }

  // Adds weight * value^2 / 2 to the model, for a value with these slopes by these variables.
  void add_row(double weight, double value, int entries, const int* at, const double* slope) {
    for (int i = 0; i < entries; ++i) {
      const double own = weight * slope[i];
      gradient[at[i]] += own * value;
      double* const row = &hessian[static_cast<std::size_t>(at[i]) * size];
      for (int k = 0; k < entries; ++k) row[at[k]] += own * slope[k];
    }
  }
  double& curvature(int i, int k) { return hessian[static_cast<std::size_t>(i) * size + k]; }

  const Rig& rig;
  const Aim& aim;
  const Batch& batch;
  const int count, size;  // elements, and their variables

  std::size_t item = 0;
  Element* elements = nullptr;

  Numbers x, trial, low, high, gradient, hessian, scale, step, side, pivots, bend;
  Numbers leeway;               // to the bound that lies downhill; a variable with none is held
  Numbers factor, unit_factor;  // D L' and L'
  List<int> free, moving, columns;
  int free_count = 0, moving_count = 0;

  Numbers sizes, sizes_at_x;  // exp(x[kSize]) where last measured, and where last expanded
  Numbers gram, forms, terms, pulls, bent_terms, bent_pulls;
  Numbers carried, left, spans, lines, slopes, sums;
  List<Crossing> crossings;
  Numbers motor_terms, motor_slopes, task_squares, task_slopes;
};

}  // namespace sbfast::descent
