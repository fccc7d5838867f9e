// What counterweights cost the motors. A torque is a row times the terms [1, then for each element
// the upper triangle of size * [1, b] x [1, b], and size^(5/3) for its own inertia].

constexpr double kOwnInertiaPower = 5.0 / 3;

inline void lift_masses(Workspace& w, const double* all) {
  double *term = w.motor_terms.data(), *slope = w.motor_slopes.data();
  *term++ = 1;
  for (int element = 0; element < w.count; ++element) {
    const Lifted own(w.sizes[element], all + element * kVariables);
    for (int i = 0; i < 4; ++i) {
      for (int k = i; k < 4; ++k, slope += 4) {
        slope[0] = *term++ = own.size * own.b[i] * own.b[k];
        for (int axis = 1; axis < 4; ++axis) {
          slope[axis] = own.size * ((axis == i) * own.b[k] + (axis == k) * own.b[i]);
        }
      }
    }
    std::fill_n(slope, 4, 0.0);
    slope[0] = kOwnInertiaPower * (*term++ = std::pow(own.size, kOwnInertiaPower));
    slope += 4;
  }
}

inline double torque_of(const Workspace& w, const double* row) {
  return std::inner_product(w.motor_terms.begin(), w.motor_terms.end(), row, 0.0);
}

inline void slopes_of_torque(const Workspace& w, const double* row, double* out) {
  std::fill_n(out, 4 * w.count, 0.0);
  for (int term = 0; term < kMotorTerms * w.count; ++term) {
    for (int i = 0; i < 4; ++i) {
      out[term / kMotorTerms * 4 + i] += row[1 + term] * w.motor_slopes[4 * term + i];
    }
  }
}

// Each motor's worst task, as a p-norm of the tasks' half squares, is effort. A torque past 1 in
// the limit table is a penalty.
inline void load_motors(Workspace& w, const double* x, Score& score, double price, bool expand) {
  const Batch& batch = w.batch;
  const std::size_t terms = w.motor_terms.size();
  const int entries = 4 * w.count;
  int* const at = w.columns.data();
  for (int i = 0; i < entries; ++i)
    at[i] = i / 4 * kVariables + (i % 4 ? kHole + 2 + i % 4 : kSize);
  lift_masses(w, x);
  double *slope = &w.task_slopes[batch.tasks * entries], *mean = slope + entries;
  const double order = w.aim.motor_order;
  for (int motor = 0; motor < batch.motors; ++motor) {
    const auto row_of = [&](int task, int row) {
      const std::size_t own = (w.item * batch.motors + motor) * batch.tasks + task;
      return batch.task_table + (own * batch.task_rows + row) * terms;
    };
    double worst = 1e-300, sum = 1e-300;
    for (int task = 0; task < batch.tasks; ++task) {
      double& square = w.task_squares[task] = 0;
      for (int row = 0; row < batch.task_rows; ++row) {
        const double torque = torque_of(w, row_of(task, row));
        square += torque * torque / 2;
      }
      worst = most(square, worst);
    }
    for (const double square : w.task_squares) sum += std::pow(square / worst, order);
    const double norm = worst * std::pow(sum, 1 / order);
    score.effort += norm;
    if (!expand) continue;
    const auto share_of = [&](int task) {
      return std::pow(w.task_squares[task] / norm, order - 1);
    };
    std::fill_n(mean, entries, 0.0);
    for (int task = 0; task < batch.tasks; ++task) {
      const double share = share_of(task);
      double* const own = &w.task_slopes[task * entries];
      std::fill_n(own, entries, 0.0);
      for (int row = 0; share > 1e-12 && row < batch.task_rows; ++row) {
        const double torque = torque_of(w, row_of(task, row));
        slopes_of_torque(w, row_of(task, row), slope);
        w.add_row(price * share, torque, entries, at, slope);
        for (int i = 0; i < entries; ++i) own[i] += torque * slope[i];
      }
      for (int i = 0; i < entries; ++i) mean[i] += share * own[i];
    }
    for (int task = 0; task < batch.tasks; ++task) {
      const double share = share_of(task), square = w.task_squares[task];
      if (!(share > 1e-12 && square > 0)) continue;
      double* const own = &w.task_slopes[task * entries];
      for (int i = 0; i < entries; ++i) own[i] -= square / norm * mean[i];
      w.add_row(price * share * (order - 1) / square, 0, entries, at, own);
    }
  }
  for (int index = 0; index < batch.limit_rows; ++index) {
    const double* const row = batch.limit_table + (w.item * batch.limit_rows + index) * terms;
    const double torque = torque_of(w, row), excess = std::abs(torque) - 1;
    if (!(excess > 0)) continue;
    score.penalty += w.aim.overload * excess * excess / 2;
    score.breach = most(excess, score.breach);
    if (!expand) continue;
    slopes_of_torque(w, row, slope);
    w.add_row(w.aim.overload, std::copysign(excess, torque), entries, at, slope);
  }
}
