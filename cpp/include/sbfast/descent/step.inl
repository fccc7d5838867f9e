// The damped Newton step within the bounds. It knows no physics.

constexpr int kResolves = 2;  // for variables that reach a bound on the way
constexpr double kAtBound = 1e-13;
static_assert(kVariables % kWidest == 0 && kVariables % kWidest == 0);

// Rows are eliminated a tile at a time, in registers. Those that fill the last tile get a zero as
// their pivot's inverse, which leaves them out.
constexpr int kTile = kWidest;

SBFAST_INLINE int in_tiles(int count) { return (count + kTile - 1) / kTile * kTile; }

// L D L' of the damped curvature among the variables that are not held. False if not positive.
inline bool factorise(Workspace& w, double damping) {
  int count = 0;
  int* const moving = w.moving.data();
  for (int i = 0, all = w.free_count; i < all; ++i) {
    const int at = moving[count] = w.free[i];
    count += !(w.leeway[at] <= kAtBound);
  }
  w.moving_count = count;
  std::fill_n(moving + count, kTile, 0);
  const int stride = in_tiles(count), size = w.size;
  double *const factor = w.factor.data(), *const unit = w.unit_factor.data();
  const double* const hessian = w.hessian.data();
  for (int top = 0; top < count; top += kTile) {
    double *const rows = factor + top * stride, *const unit_rows = unit + top * stride;
    for (int column = top; column < stride; column += kLanes) {
      Lanes own[kTile];
      SBFAST_UNROLL
      for (int k = 0; k < kTile; ++k)
        own[k] = gather(hessian + moving[top + k] * size, moving + column);
      for (int above = 0; above < top * stride; above += stride) {
        const Lanes entries = load<Lanes>(factor + above + column);
        SBFAST_UNROLL
        for (int k = 0; k < kTile; ++k) own[k] -= entries * unit[above + top + k];
      }
      SBFAST_UNROLL
      for (int k = 0; k < kTile; ++k) store(own[k], rows + k * stride + column);
    }
    double corner[kTile][kTile], shares[kTile][kTile], pivots[kTile];
    SBFAST_UNROLL
    for (int k = 0; k < kTile; ++k) {
      SBFAST_UNROLL
      for (int j = k; j < kTile; ++j) {
        corner[k][j] = rows[k * stride + top + j];
        if (j == k) corner[k][k] += damping * w.scale[moving[top + k]];
        SBFAST_UNROLL
        for (int i = 0; i < k; ++i) corner[k][j] -= corner[i][k] * corner[i][j] * pivots[i];
      }
      if (top + k < count && !(corner[k][k] > 0)) return false;
      w.pivots[top + k] = pivots[k] = top + k < count ? 1 / corner[k][k] : 0;
      SBFAST_UNROLL
      for (int j = k + 1; j < kTile; ++j) {
        unit_rows[k * stride + top + j] = shares[k][j] = corner[k][j] * pivots[k];
      }
    }
    for (int column = top + kTile; column < stride; column += kLanes) {
      Lanes own[kTile];
      SBFAST_UNROLL
      for (int k = 0; k < kTile; ++k) {
        own[k] = load<Lanes>(rows + k * stride + column);
        SBFAST_UNROLL
        for (int i = 0; i < k; ++i) own[k] -= own[i] * shares[i][k];
        store(own[k], rows + k * stride + column);
        store(own[k] * pivots[k], unit_rows + k * stride + column);
      }
    }
  }
  return true;
}

// Solves for minus `slopes`, which are by variable, into `side`, which is by moving variable.
inline void substitute(Workspace& w, const double* slopes) {
  const int stride = in_tiles(w.moving_count);
  double* const side = w.side.data();
  const double *const unit = w.unit_factor.data(), *const pivots = w.pivots.data();
  for (int i = 0; i < stride; i += kLanes) store(-gather(slopes, &w.moving[i]), side + i);
  for (int top = 0; top < stride; top += kTile) {
    const double* const rows = unit + top * stride;
    double own[kTile];
    SBFAST_UNROLL
    for (int k = 0; k < kTile; ++k) {
      own[k] = side[top + k];
      SBFAST_UNROLL
      for (int i = 0; i < k; ++i) own[k] -= own[i] * rows[i * stride + top + k];
      side[top + k] = own[k] * pivots[top + k];
    }
    for (int column = top + kTile; column < stride; column += kLanes) {
      Lanes rest = load<Lanes>(side + column);
      SBFAST_UNROLL
      for (int k = 0; k < kTile; ++k) rest -= load<Lanes>(rows + k * stride + column) * own[k];
      store(rest, side + column);
    }
  }
  for (int top = stride - kTile; top >= 0; top -= kTile) {
    const double* const rows = unit + top * stride;
    Lanes known[kTile]{};
    for (int column = stride - kLanes; column >= top + kTile; column -= kLanes) {
      const Lanes solved = load<Lanes>(side + column);
      SBFAST_UNROLL
      for (int k = 0; k < kTile; ++k) known[k] += load<Lanes>(rows + k * stride + column) * solved;
    }
    double own[kTile];
    SBFAST_UNROLL
    for (int k = kTile - 1; k >= 0; --k) {
      own[k] = side[top + k] - sum_of(known[k]);
      SBFAST_UNROLL
      for (int i = kTile - 1; i > k; --i) own[k] -= own[i] * rows[k * stride + top + i];
    }
    SBFAST_UNROLL
    for (int k = 0; k < kTile; k += kLanes) store(gather(own + k, 1), side + top + k);
  }
}

// A clipped step would leave the valley, so the other variables make up for those that stop.
inline bool bounded_step(Workspace& w, double damping) {
  const int size = w.size;
  const double *const x = w.x.data(), *const low = w.low.data(), *const high = w.high.data();
  double *const step = w.step.data(), *const slopes = w.trial.data();
  for (int i = 0; i < size; i += kLanes) {
    const Lanes own = load<Lanes>(x + i), slope = load<Lanes>(&w.gradient[i]);
    store(slope >= 0 ? own - load<Lanes>(low + i) : load<Lanes>(high + i) - own, &w.leeway[i]);
    store(slope, slopes + i), store(Lanes{}, step + i);
  }
  for (int round = 0;; ++round) {
    if (!factorise(w, damping)) return false;
    substitute(w, slopes);
    int stopped = 0;
    for (int i = 0, count = w.moving_count; i < count; ++i) {
      const int at = w.columns[stopped] = w.moving[i];
      step[at] = clamped(w.side[i], low[at] - x[at], high[at] - x[at]);
      stopped += step[at] != w.side[i];
    }
    if (stopped == 0 || round == kResolves) break;
    for (int k = 0; k < stopped; ++k) {
      const int at = w.columns[k];
      const double *const row = &w.curvature(at, 0), made = step[at];
      w.leeway[at] = 0;
      for (int i = 0; i < size; i += kLanes) add(load<Lanes>(row + i) * made, slopes + i);
    }
  }
  Lanes longest = splat<Lanes>(w.aim.longest_step);
  for (int i = 0; i < size; i += kLanes) longest = most(magnitude(load<Lanes>(step + i)), longest);
  const double share = w.aim.longest_step / most_of(longest);
  for (int i = 0; i < size; i += kLanes) store(load<Lanes>(step + i) * share, step + i);
  return true;
}

// A second-order correction bends the step along a curved valley (Transtrum and Sethna, 2012).
inline void bend_step(Workspace& w) {
  constexpr double kMostBend = 0.75;  // of the step
  substitute(w, w.bend.data());
  Lanes step{}, bend{};
  for (int i = 0; i < w.size; i += kLanes)
    step += load<Lanes>(&w.step[i]) * load<Lanes>(&w.step[i]);
  for (int i = 0; i < w.moving_count; i += kLanes) {
    bend += load<Lanes>(&w.side[i]) * load<Lanes>(&w.side[i]);
  }
  if (!(sum_of(bend) < kMostBend * kMostBend * sum_of(step))) return;
  for (int i = 0; i < w.moving_count; ++i) w.step[w.moving[i]] += w.side[i];
}
