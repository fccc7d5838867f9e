// Bounded Levenberg-Marquardt on one trial. kernels/descent.py gives the reasons for the constants.

constexpr double kLeastDamping = 1e-15, kMostFirstDamping = 0.1, kEasing = 0.3, kGrowth = 5;
constexpr int kPatience = 14, kSlightStepCounts = 3, kFactorisations = 16;
constexpr double kCurvedBelow = 0.02;

inline void begin(Workspace& w, std::size_t item) {
  w.item = item;
  w.elements = w.batch.trials + item * w.count;
  w.free_count = 0;
  for (int element = 0, at = 0; element < w.count; ++element) {
    const Element& own = w.elements[element];
    for (int i = 0; i < kVariables; ++i, ++at) {
      w.low[at] = own.low[i], w.high[at] = own.high[i];
      w.x[at] = clamped(own.x[i], own.low[i], own.high[i]);
      if (own.low[i] < own.high[i]) w.free[w.free_count++] = at;
    }
  }
  w.aim.bilinear ? pick_gram(w) : (pick_twists(w), carry_hardware(w));
  if (w.aim.energy > 0) pick_forms(w);
}

inline void finish(Workspace& w, int steps, Stop stop) {
  const Batch& batch = w.batch;
  const Score score = measure(w, w.x.data());
  batch.outcomes[w.item] = {std::sqrt(score.square), score.peak,   score.effort, score.penalty,
                            score.overrun,           score.breach, 1.0 * steps,  1.0 * stop};
  for (int element = 0; element < w.count; ++element) {
    std::copy_n(&w.x[element * kVariables], kVariables, w.elements[element].x);
    if (!w.aim.bilinear) extreme_spans(w, element, batch.travel + (w.item * w.count + element) * 2);
  }
  if (batch.loads) std::copy(w.left.begin(), w.left.end(), batch.loads + w.item * w.left.size());
  if (batch.spans) std::copy(w.spans.begin(), w.spans.end(), batch.spans + w.item * w.spans.size());
  if (!batch.slopes) return;
  expand(w, score, w.aim.price, false);
  for (int element = 0; element < w.count; ++element) {
    std::copy_n(&w.gradient[element * kVariables], kVariables,
                batch.slopes + (w.item * w.count + element) * kVariables);
  }
}

inline void descend(Workspace& w, std::size_t item, Share& share) {
  const Aim& aim = w.aim;
  begin(w, item);
  if (aim.steps < 1) return finish(w, 0, kExhausted);
  const double poses = aim.bilinear ? 0.0 : w.left.size();
  const double operations = (poses + w.size + 64) * w.size * w.size / 4;
  Score score = measure(w, w.x.data());
  double damping = clamped(2 * (score.fit + score.penalty) + aim.price, 1e-12, kMostFirstDamping);
  bool curved = aim.bilinear && aim.price > 0, moved = true;
  int steps = 0, slow = 0;
  const auto reached = [&] { return aim.price == 0 && score.fit + score.penalty <= aim.goal; };
  for (; steps < aim.steps && slow < kPatience && !reached() && !share.stopped(operations);
       ++steps) {
    const double price = aim.price + aim.thrift * score.fit;
    if (moved) expand(w, score, price, curved);
    for (int tries = 1; !bounded_step(w, damping); ++tries, damping *= kGrowth) {
      if (tries == kFactorisations) return finish(w, steps, kStalled);
    }
    if (aim.bilinear) bend_bilinear(w), bend_step(w);
    for (int i = 0; i < w.size; i += kLanes) {
      const Lanes to = load<Lanes>(&w.x[i]) + load<Lanes>(&w.step[i]);
      store(clamped(to, load<Lanes>(&w.low[i]), load<Lanes>(&w.high[i])), &w.trial[i]);
    }
    const Score tried = measure(w, w.trial.data());
    const double gain = (score.cost(price) - tried.cost(price)) / (score.cost(aim.price) + 1e-300);
    moved = gain > 0;
    if (moved) {
      w.x.swap(w.trial);
      score = tried;
      curved = aim.bilinear && (gain < kCurvedBelow || aim.price > 0);
    }
    damping = most(damping * (moved ? kEasing : kGrowth), kLeastDamping);
    slow = gain > aim.stall ? 0 : slow + (moved ? kSlightStepCounts : 1);
  }
  finish(w, steps, reached() ? kReached : slow < kPatience ? kExhausted : kStalled);
}
