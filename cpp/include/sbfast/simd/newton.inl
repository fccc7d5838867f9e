// Damped Newton on a batch. Each lane works on its own item and takes the next when it is
// done, so an item's answer does not depend on its neighbours or on the number of threads.

template <class T, class Equations>
class Newton {
 public:
  Newton(const Equations& problem, const NewtonPlan& plan, const Options& options,
         NewtonScratchOf<Equations>& scratch, const Solves& batch, Share& share)
      : problem_(problem),
        plan_(plan),
        options_(options),
        scratch_(scratch),
        batch_(batch),
        share_(share),
        trial_(scratch.trial.values.template as<T>()),
        x_(scratch.x.template as<T>()),
        enough_(std::pow(options.tolerance * options.residual_scale, 2)),
        least_damping_(std::pow(kRounding * options.residual_scale, 2) + kLeastDamping) {}

  void run() {
    refill();
    while (busy_ > 0 && !share_.stopped(plan_.operations)) {
      judge_trials();
      retire_finished();
      if (refill() || busy_ == 0) continue;  // new items need their first evaluation
      // Damping in proportion to the squared residual keeps convergence quadratic even where the
      // roots are not isolated (Yamashita and Fukushima 2001), and has no unit.
      predicted_ = propose(damping_ * cost_ + least_damping_);
      iterations_ += 1;
      phase_ = phase_ == kIdle ? phase_ : splat<T>(kStepped);
    }
  }

 private:
  static constexpr double kIdle = 0, kNew = 1, kStepped = 2, kJudged = 3;

  static T code(Status status) { return splat<T>(static_cast<double>(status)); }

  // Returns whether a lane took a new item. That costs all an evaluation, so a few idle lanes wait
  // one step for others to join them.
  bool refill() {
    const Index before = busy_;
    waiting_ = !waiting_ && busy_ < kWidth<T> && 2 * busy_ >= kWidth<T>;
    for (Index at = 0; at < kWidth<T> && busy_ < kWidth<T> && !waiting_; ++at) {
      if (lane(phase_, at) == kIdle) start_next(at);
    }
    return busy_ > before;
  }

  void start_next(Index at) {
    if (next_ == end_ && !share_.take(next_, end_)) return;
    const double *start = batch_.starts[next_], *given = batch_.given[next_];
    for (Index i = 0; i < problem_.unknowns(); ++i) {
      lane(trial_[i], at) = std::min(std::max(start[i], options_.lower[i]), options_.upper[i]);
    }
    for (Index i = 0; i < problem_.varied(); ++i) {
      lane(trial_[problem_.unknowns() + i], at) = given[i];
    }
    items_[at] = next_++;
    lane(phase_, at) = kNew;
    lane(iterations_, at) = 0;
    lane(damping_, at) = kFirstDamping;
    lane(growth_, at) = kFirstGrowth;
    ++busy_;
  }

  T propose(const T& damping) {
    const unrolled::Program* const program = scratch_.programs.step;
    if (!program) return Stepper<T, Equations>(problem_, plan_, scratch_).propose(damping);
    T both[2] = {damping, T{}};
    program->run({trial_, x_, scratch_.r.template as<T>(), scratch_.limits.template as<T>(), both},
                 scratch_.spills.template as<T>());
    return both[1];
  }

  T trial_cost(T* r) {
    if (const unrolled::Program* const program = scratch_.programs.cost) {
      T cost{};
      program->run({trial_, r, &cost}, scratch_.spills.template as<T>());
      return cost;
    }
    write_residuals(problem_, scratch_.trial, r);
    return squared_norm(r, problem_.residuals());
  }

  // Keeps each trial that is better, and adapts the damping to how well it was predicted.
  void judge_trials() {
    T* const trial_r = scratch_.trial_r.template as<T>();
    const T cost = trial_cost(trial_r);
    const auto fresh = phase_ == kNew, stepped = phase_ == kStepped;
    const auto better = stepped & (cost < cost_);
    const auto kept = fresh | better;
    copy_where(kept, trial_, x_, problem_.unknowns());
    copy_where(kept, trial_r, scratch_.r.template as<T>(), problem_.residuals());

    const T gain =
        least(2 * (cost_ - cost) / most(cost_ - predicted_, cost_ - cost) - 1, splat<T>(1));
    const T eased = damping_ * most(1 - gain * gain * gain, splat<T>(kMostEasing));
    damping_ = better ? eased : stepped ? damping_ * growth_ : damping_;
    growth_ = better ? splat<T>(kFirstGrowth) : stepped ? 2 * growth_ : growth_;
    before_ = stepped ? cost_ : fresh ? splat<T>(HUGE_VAL) : before_;
    copy_where(kept, &cost, &cost_, 1);
    const auto advanced = fresh | (stepped & (cost_ < kLeastAdvance * landmark_));
    landmark_ = advanced ? cost_ : landmark_;
    landmark_iteration_ = advanced ? iterations_ : landmark_iteration_;
    phase_ = phase_ == kIdle ? phase_ : splat<T>(kJudged);
  }

  void retire_finished() {
    // Within the tolerance, go on while it is cheap: that leaves room for a stricter judge.
    const auto polished =
        (cost_ <= kPolish * enough_) | ((cost_ <= enough_) & (4 * cost_ > before_));
    const auto stuck = (iterations_ - landmark_iteration_ >= kPatience) | (cost_ != cost_);
    const auto spent = iterations_ >= static_cast<double>(options_.max_iterations);
    const T working = splat<T>(-1);
    const T failure = stuck ? code(Status::kStalled) : code(Status::kExhausted);
    const T verdict = cost_ <= enough_ ? code(Status::kSolved) : failure;
    T status = (phase_ != kIdle) & (polished | stuck | spent) ? verdict : working;
    for (Index at = 0; at < kWidth<T>; ++at) {
      if (lane(status, at) < 0) continue;
      double* const x = batch_.x + items_[at] * problem_.unknowns();
      for (Index i = 0; i < problem_.unknowns(); ++i) x[i] = lane(x_[i], at);
      batch_.summaries[items_[at]] = {static_cast<Status>(static_cast<int>(lane(status, at))),
                                      static_cast<Index>(lane(iterations_, at)),
                                      std::sqrt(lane(cost_, at)) / options_.residual_scale};
      lane(phase_, at) = kIdle;
      --busy_;
    }
  }

  const Equations& problem_;
  const NewtonPlan& plan_;
  const Options& options_;
  NewtonScratchOf<Equations>& scratch_;
  const Solves& batch_;
  Share& share_;
  T *const trial_, *const x_;
  const double enough_, least_damping_;
  std::size_t next_ = 0, end_ = 0, items_[kWidth<T>] = {};
  Index busy_ = 0;
  bool waiting_ = false;
  T phase_{}, iterations_{}, damping_{}, growth_{};
  T cost_{}, before_{}, predicted_{};    // squared residuals: now, before the step, and foreseen
  T landmark_{}, landmark_iteration_{};  // the cost at the last real advance, and when that was
};

template <class T, class Equations>
void solve(const Equations& problem, const NewtonPlan& plan, const Options& options,
           NewtonScratchOf<Equations>& scratch, const Solves& batch, Share& share) {
  Newton<T, Equations>(problem, plan, options, scratch, batch, share).run();
}
