// The joint loads in sampled poses: their RMS, their peak, and bounds on them such as holds.
//
// A load is the element's pull times the rate of its span, whatever the element.

constexpr double kLeastSpan = 1e-9;

struct Law {
  double size, rate, offset, preload, slack_below;

  Law(const Element& own, double its_size, const double* x)
      : size(its_size),
        rate(size * own.slope),
        offset(size * (own.base + (own.base_share - own.slope) * x[kLength])),
        preload(own.preload),
        slack_below(own.slack ? x[kLength] : -kInfinity) {}
};

// An element's load is its tension times line . (the velocity of its hole b). In each pose these
// are kept from the last measure: the line, the hole, 1 / its length (0 if slack), and the tension.
constexpr int kPerSpanRow = 6 * kBlock, kTensionRow = 7 * kBlock;

SBFAST_INLINE std::size_t line_index(const Workspace& w, int element, unsigned pose) {
  const std::size_t block = static_cast<std::size_t>(element) * w.rig.blocks + pose / kBlock;
  return block * kLineRows * kBlock + pose % kBlock;
}

// The twists of each element's second body against its first. Trials in a row often share them.
inline void pick_twists(Workspace& w) {
  const Rig& rig = w.rig;
  for (int element = 0; element < w.count; ++element) {
    Crossing& own = w.crossings[element];
    if (std::exchange(own.site, w.site_index(element)) == w.site_index(element)) continue;
    own.joints.clear();
    for (int joint = 0; joint < rig.joints; ++joint) {
      if (w.crosses(element, joint)) own.joints.push_back(joint);
    }
    own.twists.resize(std::max(own.twists.size(), own.joints.size() * 6 * rig.poses()));
    double* to = own.twists.data();
    for (int pose = 0; pose < rig.poses(); pose += kBlock) {
      for (const int joint : own.joints) {
        const double* const first = twist_of(rig, w.site(element).body[0], joint, pose);
        const double* const second = twist_of(rig, w.site(element).body[1], joint, pose);
        for (int i = 0; i < 6 * kBlock; i += kLanes, to += kLanes) {
          store(load<Lanes>(second + i) - load<Lanes>(first + i), to);
        }
      }
    }
  }
}

// Adds one element's loads to those left.
inline void add_loads(Workspace& w, int element, const double* all) {
  const Rig rig = w.rig;
  double x[kVariables];
  std::memcpy(x, all + element * kVariables, sizeof x);
  const Site site = w.site(element);
  const Element& own = w.elements[element];
  const Law law(own, w.sizes[element], x);
  const Crossing& crossing = w.crossings[element];
  const double* twist = crossing.twists.data();
  for (int first = 0; first < rig.poses(); first += kBlock) {
    const double *const a = frame_of(rig, site.body[0], first),
                        *b = frame_of(rig, site.body[1], first);
    double* const kept = &w.lines[line_index(w, element, first)];
    double* const spans = &w.spans[element * rig.poses() + first];
    alignas(Lanes) double wrench[6 * kBlock];
    for (int lane = 0; lane < kBlock; lane += kLanes) {
      Vector<Lanes> hole = placed<Lanes>(b + lane, x + kHole + 3);
      Vector<Lanes> line = splat<Lanes>(rig.down) * -1.0;
      Lanes span{}, per_span = splat<Lanes>(1);
      if (site.type == kLine) {
        line = hole - placed<Lanes>(a + lane, x + kHole);
        const Lanes arc = own.pulley > 0 ? wrap_on_pulley(own, b + lane, line, hole) : Lanes{};
        const Lanes run = root(most(dot(line, line), splat<Lanes>(kLeastSpan * kLeastSpan)));
        span = run + arc;
        per_span = 1 / run;
      } else if (site.type == kJoint) {  // its body's frame holds the angle, and its twist the rate
        line = {splat<Lanes>(1), Lanes{}, Lanes{}};
        span = load<Lanes>(b + lane);
      }
      per_span = span < law.slack_below ? Lanes{} : per_span;
      store(line, kept + lane), store(hole, kept + 3 * kBlock + lane), store(span, spans + lane);
      store(per_span, kept + kPerSpanRow + lane);
    }
    for (int lane = 0; lane < kBlock; lane += kLanes) {
      const Lanes tension = (law.rate * load<Lanes>(spans + lane) + (law.offset + law.preload)) *
                            load<Lanes>(kept + kPerSpanRow + lane);
      const Vector<Lanes> force = vector_at<Lanes>(kept + lane, 0) * tension;
      store(tension, kept + kTensionRow + lane);
      store(cross(vector_at<Lanes>(kept + lane, 1), force), wrench + lane);
      store(force, wrench + 3 * kBlock + lane);
    }
    for (const int joint : crossing.joints) {
      double* const left = &w.left[joint * rig.poses() + first];
      for (int lane = 0; lane < kBlock; lane += kLanes) {
        add(dot(vector_at<Lanes>(twist + lane, 0), vector_at<Lanes>(wrench + lane, 0)) +
                dot(vector_at<Lanes>(twist + lane, 1), vector_at<Lanes>(wrench + lane, 1)),
            left + lane);
      }
      twist += 6 * kBlock;
    }
  }
}

// The mechanism's loads, with the weight of the trial's hardware.
inline void carry_hardware(Workspace& w) {
  const Rig& rig = w.rig;
  std::copy_n(rig.loads, w.carried.size(), w.carried.begin());
  const Vector<Lanes> down = splat<Lanes>(rig.down);
  for (int index = 0; index < 2 * w.count; ++index) {
    const double* const weight = w.elements[index / 2].weight[index % 2];
    const int body = w.site(index / 2).body[index % 2];
    for (int pose = 0; weight[0] != 0 && pose < rig.poses(); pose += kLanes) {
      const double* const frame = frame_of(rig, body, pose);
      const Vector<Lanes> moment =
          cross(vector_at<Lanes>(frame, 0) * weight[0] + turned<Lanes>(frame, weight + 1), down);
      for (int joint = 0; joint < rig.joints; ++joint) {
        const double* const twist = twist_of(rig, body, joint, pose);
        double* const own = &w.carried[joint * rig.poses() + pose];
        store(load<Lanes>(own) - dot(vector_at<Lanes>(twist, 0), moment) -
                  dot(vector_at<Lanes>(twist, 1), down) * weight[0],
              own);
      }
    }
  }
}

// (load / unit)^2 raised to half the order, which is a power of two. The floor keeps it clear of
// subnormal numbers, which are slow.
struct Power {
  double per_square, floor;
  int squarings;

  Power(double order, double unit)
      : per_square(1 / (unit * unit + 1e-300)),
        floor(std::exp2(-400 / order)),
        squarings(std::ilogb(order) - 1) {}

  SBFAST_INLINE Lanes base(Lanes own) const {
    return most(own * own * per_square, splat<Lanes>(floor));
  }
  SBFAST_INLINE Lanes raised(Lanes square) const {
    for (int i = 0; i < squarings; ++i) square *= square;
    return square;
  }
};

SBFAST_INLINE Lanes past_bounds(const Rig& rig, Lanes own, int row) {
  return own - clamped(own, load<Lanes>(rig.floor + row), load<Lanes>(rig.ceiling + row));
}

inline void measure_loads(Workspace& w, const double* all, Score& score) {
  const Rig& rig = w.rig;
  const int poses = rig.poses(), rows = rig.joints * poses;
  std::copy_n(w.carried.begin(), rows, w.left.begin());
  for (int element = 0; element < w.count; ++element) add_loads(w, element, all);
  Lanes square{}, peak{}, breach{}, penalty{};
  for (int joint = 0; joint < rig.joints; ++joint) {
    for (int pose = 0; pose < poses; pose += kLanes) {
      const Lanes own = load<Lanes>(&w.left[joint * poses + pose]);
      square += own * own * load<Lanes>(rig.shares + pose);
      peak = most(magnitude(own), peak);
      if (w.aim.bounds > 0) {
        const Lanes past = past_bounds(rig, own, joint * poses + pose);
        penalty += past * past;
        breach = most(magnitude(past), breach);
      }
    }
  }
  score.square = sum_of(square), score.peak = most_of(peak), score.breach = most_of(breach);
  score.penalty += w.aim.bounds * sum_of(penalty) / 2;
  if (w.aim.peak > 0) {
    const Power power(w.aim.order, score.peak);
    Lanes sum{};
    for (int row = 0; row < rows; row += kLanes) {
      sum += power.raised(power.base(load<Lanes>(&w.left[row])));
    }
    score.norm = score.peak * std::pow(sum_of(sum) / rows, 1 / w.aim.order);
  }
}

// The slopes of one joint's load by one element's variables, over a block of poses.
inline void slopes_of_load(Workspace& w, int element, int joint, int first, double* out) {
  const Site site = w.site(element);
  const Element& own = w.elements[element];
  const Law law(own, w.sizes[element], &w.x[element * kVariables]);
  const double by_length = law.size * (own.base_share - own.slope);
  const List<int>& joints = w.crossings[element].joints;
  const auto rank = std::find(joints.begin(), joints.end(), joint) - joints.begin();
  const double* const twist =
      &w.crossings[element].twists[6 * (first * joints.size() + rank * kBlock)];
  const double *const a = frame_of(w.rig, site.body[0], first),
                      *b = frame_of(w.rig, site.body[1], first);
  const double* const kept = &w.lines[line_index(w, element, first)];
  const double* const spans = &w.spans[element * w.rig.poses() + first];
  for (int lane = 0; lane < kBlock; lane += kLanes, out += kLanes) {
    const Vector<Lanes> line = vector_at<Lanes>(kept + lane, 0),
                        spin = vector_at<Lanes>(twist + lane, 0);
    const Vector<Lanes> velocity =
        vector_at<Lanes>(twist + lane, 1) + cross(spin, vector_at<Lanes>(kept + lane, 1));
    const Lanes per_span = load<Lanes>(kept + kPerSpanRow + lane);
    const Lanes tension = load<Lanes>(kept + kTensionRow + lane);
    const Lanes lever = dot(line, velocity) * per_span;
    store((law.rate * load<Lanes>(spans + lane) + law.offset) * lever, out + kSize * kBlock);
    store(by_length * lever, out + kLength * kBlock);
    Vector<Lanes> by_a{};
    if (site.type == kLine)
      by_a = line * (lever * (tension - law.rate) * per_span) - velocity * tension;
    store(in_axes_of(a + lane, by_a), out + kHole * kBlock);
    store(in_axes_of(b + lane, cross(line, spin) * tension - by_a), out + (kHole + 3) * kBlock);
  }
}

// Gauss-Newton, but for the curvature of the p-norm, which is exact.
inline void expand_loads(Workspace& w, const Score& score) {
  const Rig& rig = w.rig;
  const Aim& aim = w.aim;
  const int poses = rig.poses(), all = kVariables * w.count, stride = (all + 2) * kLanes;
  const Power power(aim.peak > 0 ? aim.order : 2, score.norm);
  std::fill_n(w.sums.begin(), all * stride, 0.0);
  for (int joint = 0; joint < rig.joints; ++joint) {
    int columns = 0;
    for (int column = 0; column < all; ++column) {
      if (w.crosses(column / kVariables, joint) && w.low[column] < w.high[column]) {
        w.columns[columns++] = column;
      }
    }
    for (int first = 0; columns > 0 && first < poses; first += kBlock) {
      Lanes rise[kVectors], peak_rise[kVectors], weight[kVectors];
      for (int i = 0; i < kVectors; ++i) {
        const int pose = first + i * kLanes;
        const Lanes own = load<Lanes>(&w.left[joint * poses + pose]);
        weight[i] = aim.rms * load<Lanes>(rig.shares + pose);
        rise[i] = weight[i] * own;
        peak_rise[i] = Lanes{};
        if (aim.peak > 0) {
          const Lanes base = power.base(own);
          const Lanes share = power.raised(base) / (base * static_cast<double>(rig.joints * poses));
          peak_rise[i] = share * own;
          weight[i] += aim.peak * (aim.order - 1) * share;
        }
        if (aim.bounds > 0) {
          const Lanes past = past_bounds(rig, own, joint * poses + pose);
          rise[i] += aim.bounds * past;
          weight[i] += past != 0 ? splat<Lanes>(aim.bounds) : Lanes{};
        }
      }
      for (int element = 0; element < w.count; ++element) {
        if (!w.crosses(element, joint)) continue;
        slopes_of_load(w, element, joint, first, &w.slopes[element * kVariables * kBlock]);
      }
      const double* const slopes = w.slopes.data();
      const int* const listed = w.columns.data();
      for (int row = 0; row < columns; ++row) {
        double* const sums = &w.sums[listed[row] * stride];
        Lanes own[kVectors];
        Lanes plain = load<Lanes>(sums + all * kLanes),
              peaked = load<Lanes>(sums + stride - kLanes);
        SBFAST_UNROLL
        for (int i = 0; i < kVectors; ++i) {
          const Lanes slope = load<Lanes>(slopes + listed[row] * kBlock + i * kLanes);
          plain += slope * rise[i], peaked += slope * peak_rise[i], own[i] = slope * weight[i];
        }
        store(plain, sums + all * kLanes), store(peaked, sums + stride - kLanes);
        for (int other = 0; other <= row; ++other) {
          const double* const slope = slopes + listed[other] * kBlock;
          Lanes even = load<Lanes>(sums + listed[other] * kLanes), odd{};
          SBFAST_UNROLL
          for (int i = 0; i < kVectors; i += 2) {
            even += own[i] * load<Lanes>(slope + i * kLanes);
            odd += own[i + 1] * load<Lanes>(slope + (i + 1) * kLanes);
          }
          store(even + odd, sums + listed[other] * kLanes);
        }
      }
    }
  }
  double* const peaked = w.side.data();
  const double flattening = aim.peak * (aim.order - 2) * power.per_square;
  for (int row = 0; row < all; ++row) {
    const double* const sums = &w.sums[row * stride];
    peaked[row] = sum_of(load<Lanes>(sums + stride - kLanes));
    w.gradient[row] = sum_of(load<Lanes>(sums + all * kLanes)) + aim.peak * peaked[row];
    for (int other = 0; other <= row; ++other) {
      w.curvature(row, other) = w.curvature(other, row) =
          sum_of(load<Lanes>(sums + other * kLanes)) - flattening * peaked[row] * peaked[other];
    }
  }
}
