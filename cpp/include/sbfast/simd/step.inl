// One bounded Levenberg-Marquardt step.

template <class T>
void write_trial_jacobian(const Problem& problem, Scratch& trial, T* jacobian) {
  write_varying(problem.jacobian, trial.values.as<T>(), jacobian + problem.jacobian.fixed());
}

template <class T, class Equations>
class Stepper {
 public:
  Stepper(const Equations& problem, const NewtonPlan& plan, NewtonScratchOf<Equations>& scratch)
      : problem_(problem),
        plan_(plan),
        scratch_(scratch),
        limits_(scratch.limits.template as<Limits<T>>()),
        x_(scratch.x.template as<T>()),
        r_(scratch.r.template as<T>()),
        trial_(scratch.trial.values.template as<T>()),
        jacobian_(scratch.jacobian.template as<T>()),
        gradient_(scratch.gradient.template as<T>()),
        reach_(scratch.reach.template as<T>()),
        step_(scratch.step.template as<T>()),
        predicted_(scratch.predicted.template as<T>()),
        matrix_(scratch.matrix.template as<T>()),
        line_(scratch.line.template as<T>()),
        solution_(scratch.solution.template as<T>()) {}

  // Writes the point to try, and returns the squared residual that the linear model gives there.
  T propose(const T& damping) {
    const Index unknowns = problem_.unknowns(), residuals = problem_.residuals();
    std::copy_n(x_, unknowns, trial_);
    write_trial_jacobian(problem_, scratch_.trial, jacobian_);
    multiply_transposed(r_, gradient_);
    choose_reach();
    form_normal_matrix();
    for (Index i = 0; i < plan_.order; ++i) {
      solution_[i] = plan_.by_columns ? r_[i] : reach_[i] * gradient_[i];
    }
    solve_damped(matrix_, plan_.order, damping, solution_, line_);
    if (plan_.by_columns) multiply_transposed(solution_, step_);
    for (Index i = 0; i < unknowns; ++i) {
      const T scaled = plan_.by_columns ? reach_[i] * step_[i] : solution_[i];
      trial_[i] = least(most(x_[i] - reach_[i] * scaled, limits_[i].lower), limits_[i].upper);
      step_[i] = trial_[i] - x_[i];
    }
    for (Index i = 0; i < residuals; ++i) predicted_[i] = r_[i];
    plan_.by_columns ? spread(step_, predicted_) : gather(step_, predicted_);
    return squared_norm(predicted_, residuals);
  }

 private:
  // out[line] += the line's entries times in[place]
  void gather(const T* in, T* out) const {
    for (Index line = 0; line < plan_.lines.size(); ++line) {
      T sum = out[line];
      for (const auto& [entry, place] : plan_.lines[line]) sum += jacobian_[entry] * in[place];
      out[line] = sum;
    }
  }

  // out[place] += each line's entry there times in[line]
  void spread(const T* in, T* out) const {
    for (Index line = 0; line < plan_.lines.size(); ++line) {
      const T factor = in[line];
      for (const auto& [entry, place] : plan_.lines[line]) out[place] += jacobian_[entry] * factor;
    }
  }

  void multiply_transposed(const T* in, T* out) const {
    for (Index i = 0; i < problem_.unknowns(); ++i) out[i] = T{};
    plan_.by_columns ? gather(in, out) : spread(in, out);
  }

  // The unit of each unknown's step. It shrinks toward a bound that the gradient pushes against,
  // as in Coleman and Li (1996), so that the other unknowns take over.
  void choose_reach() {
    for (Index i = 0; i < problem_.unknowns(); ++i) {
      const Limits<T>& own = limits_[i];
      const T size = own.absolute + own.relative * most(x_[i], -x_[i]);
      reach_[i] = least(size, choose(gradient_[i] > 0, x_[i] - own.lower, own.upper - x_[i]));
    }
  }

  void form_normal_matrix() {
    T *const matrix = matrix_, *const scaled = line_;
    const T *const jacobian = jacobian_, *const reach = reach_;
    const bool by_columns = plan_.by_columns;
    std::memset(static_cast<void*>(matrix), 0,
                sizeof(T) * (packed_row(matrix, plan_.order) - matrix));
    for (Index line = 0, lines = plan_.lines.size(); line < lines; ++line) {
      const NewtonPlan::Entry* const entries = plan_.lines[line].begin();
      for (Index i = 0, count = plan_.lines[line].size(); i < count; ++i) {
        const auto [entry, place] = entries[i];
        const T value = scaled[i] = jacobian[entry] * reach[by_columns ? line : place];
        T* const row = packed_row(matrix, place);
        for (Index j = 0; j < i; ++j) row[entries[j].place] += value * scaled[j];
        row[place] += value * value;
      }
    }
  }

  const Equations& problem_;
  const NewtonPlan& plan_;
  NewtonScratchOf<Equations>& scratch_;
  const Limits<T>* const limits_;
  const T *const x_, *const r_;
  T *const trial_, *const jacobian_;
  T *const gradient_, *const reach_, *const step_, *const predicted_;
  T *const matrix_, *const line_, *const solution_;
};
