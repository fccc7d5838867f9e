// The fast path for ideal springs and counterweights. Their loads are linear in the 16 terms
// size * [1, a] x [1, b], so the mean square over any number of poses is a quadratic in those.

struct Lifted {
  double size, a[4], b[4];

  SBFAST_INLINE Lifted(double its_size, const double* x)
      : size(its_size),
        a{1, x[kHole], x[kHole + 1], x[kHole + 2]},
        b{1, x[kHole + 3], x[kHole + 4], x[kHole + 5]} {}

  // The slopes of terms . weights by the load variables.
  template <class T>
  SBFAST_INLINE void contract(const T* weights, T* slopes) const {
    T by_a[4], by_b[4];
    SBFAST_UNROLL
    for (int i = 0; i < 4; ++i) {
      const T *const row = weights + 4 * i, *const column = weights + i;
      by_a[i] = size * (row[0] + row[1] * b[1] + row[2] * b[2] + row[3] * b[3]);
      by_b[i] = size * (column[0] + column[4] * a[1] + column[8] * a[2] + column[12] * a[3]);
    }
    slopes[kSize] = by_a[0] + by_a[1] * a[1] + by_a[2] * a[2] + by_a[3] * a[3];
    slopes[kLength] = T{};
    SBFAST_UNROLL
    for (int i = 1; i < 4; ++i) slopes[kHole - 1 + i] = by_a[i], slopes[kHole + 2 + i] = by_b[i];
  }

  // The same in lanes. Weights lie `apart`, their lanes `across`, and the slopes' rows `stride`.
  SBFAST_INLINE void contract(const double* table, int apart, int across, double* out,
                              int stride) const {
    Lanes weights[16], slopes[kVariables];
    SBFAST_UNROLL
    for (int row = 0; row < 16; row += 4) {
      SBFAST_UNROLL
      for (int i = row; i < row + 4; ++i) {
        weights[i] =
            across == 1 ? load<Lanes>(table + i * apart) : gather(table + i * apart, across);
      }
    }
    contract(weights, slopes);
    SBFAST_UNROLL
    for (int i = 0; i < kVariables; ++i) store(slopes[i], out + i * stride);
  }
};

SBFAST_INLINE Lifted lifted_at_x(const Workspace& w, int element) {
  return {w.sizes_at_x[element], &w.x[element * kVariables]};
}

// The trial's own blocks, side by side. Each holds the terms of `other` down, and `element` across.
inline void pick_gram(Workspace& w) {
  double* to = w.gram.data();
  for (int element = 0; element < w.count; ++element) {
    for (int other = 0; other < w.count; ++other, to += 256) {
      const std::size_t row = static_cast<std::size_t>(w.site_index(other)) * w.rig.sites;
      std::memcpy(to, w.rig.gram + (row + w.site_index(element)) * 256, 256 * sizeof *to);
    }
  }
}

inline void times_gram(const Workspace& w, const double* terms, double* out) {
  const double* row = w.gram.data();
  for (int element = 0; element < w.count; ++element, out += 16) {
    Lanes even[16 / kLanes]{}, odd[16 / kLanes]{};
    for (int i = 0; i < 16 * w.count; i += 2, row += 32) {
      SBFAST_UNROLL
      for (int k = 0; k < 16 / kLanes; ++k) {
        even[k] += load<Lanes>(row + k * kLanes) * terms[i];
        odd[k] += load<Lanes>(row + 16 + k * kLanes) * terms[i + 1];
      }
    }
    SBFAST_UNROLL
    for (int k = 0; k < 16 / kLanes; ++k) store(even[k] + odd[k], out + k * kLanes);
  }
}

inline void measure_bilinear(Workspace& w, const double* x, Score& score) {
  for (int element = 0; element < w.count; ++element) {
    const Lifted own(w.sizes[element], x + element * kVariables);
    SBFAST_UNROLL
    for (int i = 0; i < 4; ++i) {
      double* const terms = &w.terms[16 * element + 4 * i];
      SBFAST_UNROLL
      for (int k = 0; k < 4; ++k) terms[k] = own.size * own.a[i] * own.b[k];
    }
  }
  times_gram(w, w.terms.data(), w.pulls.data());
  Lanes square{};
  for (int element = 0; element < w.count; ++element) {
    const double* const with_load = w.rig.cross + 16 * w.site_index(element);
    double *const pulls = &w.pulls[16 * element], *const terms = &w.terms[16 * element];
    SBFAST_UNROLL
    for (int i = 0; i < 16; i += kLanes) {
      const Lanes own = load<Lanes>(with_load + i), pull = load<Lanes>(pulls + i) + own;
      store(pull, pulls + i);
      square += load<Lanes>(terms + i) * (pull + own);
    }
  }
  score.square = std::abs(w.rig.square + sum_of(square));  // rounding can make it negative
}

inline void expand_bilinear(Workspace& w) {
  const int size = w.size;
  for (int element = 0; element < w.count; ++element) {
    const int first = element * kVariables;
    const Lifted own = lifted_at_x(w, element);
    own.contract(&w.pulls[16 * element], &w.gradient[first]);
    for (int other = 0; other <= element; ++other) {
      const int second = other * kVariables;
      const Lifted theirs = lifted_at_x(w, other);
      const double* const gram = &w.gram[256 * (element * w.count + other)];
      double *const block = &w.curvature(first, second), *const mirror =
                                                             &w.curvature(second, first);
      alignas(Lanes) double rows[kVariables * 16];
      for (int i = 0; i < 16; i += kLanes) theirs.contract(gram + i, 16, 1, rows + i, 16);
      for (int i = 0; i < kVariables; i += kLanes) {
        own.contract(rows + 16 * i, 1, 16, block + i, size);
      }
      for (int k = 0; other < element && k < kVariables; ++k) {
        SBFAST_UNROLL
        for (int i = 0; i < kVariables; i += kLanes) {
          store(gather(block + i * size + k, size), mirror + k * size + i);
        }
      }
    }
  }
}

// What Gauss-Newton leaves out. It matters where much of the load is left, or effort has a price.
inline void curve_bilinear(Workspace& w) {
  for (int element = 0; element < w.count; ++element) {
    const int first = element * kVariables;
    const double size = w.sizes[element];
    w.curvature(first, first) += w.gradient[first];
    for (int i = first + kHole; i < first + kVariables; ++i) {
      w.curvature(first, i) += w.gradient[i], w.curvature(i, first) += w.gradient[i];
    }
    SBFAST_UNROLL
    for (int i = 0; i < 9; ++i) {
      const int a = first + kHole + i / 3, b = first + kHole + 3 + i % 3;
      const double mixed = size * w.pulls[16 * element + 4 * (i / 3 + 1) + i % 3 + 1];
      w.curvature(a, b) += mixed, w.curvature(b, a) += mixed;
    }
  }
}

// The slope of the load that the step's straight line misses, into `bend`.
inline void bend_bilinear(Workspace& w) {
  for (int element = 0; element < w.count; ++element) {
    const double* const step = &w.step[element * kVariables];
    const Lifted own = lifted_at_x(w, element), along(std::exp(step[kSize]), step);
    const double growth = own.size * along.size, gained = own.size * (along.size - 1);
    const double missed = own.size * (along.size - 1 - step[kSize]);
    SBFAST_UNROLL
    for (int i = 0; i < 4; ++i) {
      const double a = i ? along.a[i] : 0;
      const double with_b = missed * own.a[i] + gained * a,
                   with_step = gained * own.a[i] + growth * a;
      double* const terms = &w.bent_terms[16 * element + 4 * i];
      terms[0] = with_b;
      SBFAST_UNROLL
      for (int k = 1; k < 4; ++k) terms[k] = with_b * own.b[k] + with_step * along.b[k];
    }
  }
  times_gram(w, w.bent_terms.data(), w.bent_pulls.data());
  for (int element = 0; element < w.count; ++element) {
    lifted_at_x(w, element).contract(&w.bent_pulls[16 * element], &w.bend[element * kVariables]);
  }
}
