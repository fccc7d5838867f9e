// Runs a sampled::Program, with the lanes along its vectors.

// Stores the first `count` numbers, which are from 1 to all.
inline void store_first(Lanes lanes, Index count, double* numbers) {
#ifdef SBFAST_AVX512
  _mm512_mask_storeu_pd(numbers, static_cast<__mmask8>((1 << count) - 1), lanes);
#else
  if (count == kWidth<Lanes>) return store(lanes, numbers);
  SBFAST_UNROLL
  for (Index i = 0; i + 1 < kWidth<Lanes>; ++i) {
    if (i < count) numbers[i] = lane(lanes, i);
  }
#endif
}

// A sum for `Count` items, whose scalars lie side by side, over `Size` Lanes from `at`. All of it
// stays in registers. The last of the Lanes has `last` numbers to store.
template <Index Count, Index Size>
SBFAST_INLINE void sum_tile(const sampled::Instruction& it, const sampled::Term* term,
                            const double* scalars, const double* at, double* out,
                            std::size_t stride, Index last) {
  constexpr Index width = kWidth<Lanes>;
  Lanes sums[Count][Size] = {};
  for (const sampled::Term* const end = term + it.scaled; term != end; ++term) {
    const double* const factors = scalars + std::ptrdiff_t{Count} * term->a;
    const double* const b = at + term->b;
    SBFAST_UNROLL
    for (Index k = 0; k < Size; ++k) {
      const Lanes numbers = load(b + k * width);
      SBFAST_UNROLL
      for (Index item = 0; item < Count; ++item) sums[item][k] += factors[item] * numbers;
    }
  }
  for (const sampled::Term* const end = term + it.products; Count == 1 && term != end; ++term) {
    const double *const a = at + term->a, *const b = at + term->b;
    SBFAST_UNROLL
    for (Index k = 0; k < Size; ++k) sums[0][k] += load(a + k * width) * load(b + k * width);
  }
  SBFAST_UNROLL
  for (Index item = 0; item < Count; ++item) {
    SBFAST_UNROLL
    for (Index k = 0; k + 1 < Size; ++k) store(sums[item][k], out + item * stride + k * width);
    store_first(sums[item][Size - 1], last, out + item * stride + (Size - 1) * width);
  }
}

// Tiles of `Size` while they fit, and then smaller ones.
template <Index Count, Index Size>
SBFAST_INLINE void sum(const sampled::Instruction& it, const sampled::Term* terms,
                       const double* scalars, const double* at, double* out, std::size_t stride,
                       Index left) {
  constexpr Index width = kWidth<Lanes>, tile = Size * width;
  for (; left > tile - width; left -= tile, at += tile, out += tile) {
    const Index last = std::min(left - (tile - width), width);
    sum_tile<Count, Size>(it, terms, scalars, at, out, stride, last);
  }
  if constexpr (Size > 1) sum<Count, Size / 2>(it, terms, scalars, at, out, stride, left);
}

template <class T>
SBFAST_INLINE void take_steps(const sampled::Step* steps, Index count, T* scalars, T* out) {
  for (Index i = 0; i < count; ++i) {
    out[i] = scalars[steps[i].a] * scalars[steps[i].b] + scalars[steps[i].c];
  }
}

SBFAST_INLINE double dot(const sampled::Instruction& it, const sampled::Term* terms,
                         const double* vectors) {
  constexpr Index width = kWidth<Lanes>;
  if (it.products == 1 && it.length <= width) {  // as most are in the Hessian of a polynomial
    return total(load(vectors + terms->a) * load(vectors + terms->b));
  }
  Lanes sums[2] = {};  // two, so that neither waits
  for (Index term = 0; term < it.products; ++term) {
    const double *const a = vectors + terms[term].a, *const b = vectors + terms[term].b;
    Index i = 0;
    for (; i + width < it.length; i += 2 * width) {
      sums[0] += load(a + i) * load(b + i);
      sums[1] += load(a + i + width) * load(b + i + width);
    }
    if (i < it.length) sums[0] += load(a + i) * load(b + i);
  }
  return total(sums[0] + sums[1]);
}

// It pads with zeros. Whole Lanes are stored at once, or the next load would wait for their parts.
SBFAST_INLINE void gather(const double* from, Index stride, Index count, double* to) {
  constexpr Index width = kWidth<Lanes>;
  Index i = 0;
  for (; stride == 1 && i + width <= count; i += width) store(load(from + i), to + i);
  if (i < count) store(Lanes{}, to + (count - 1) / width * width);
  for (; i < count; ++i) to[i] = from[i * stride];
}

inline const sampled::Instruction* end_of(const sampled::Problem& problem, bool with_values) {
  const auto& all = problem.program.instructions;
  return all.data() + (with_values ? all.size() : problem.residual_instructions());
}

// One item, whose input is among the scalars.
inline void run_one(const sampled::Problem& problem, sampled::Memory& memory, const double* weights,
                    double* r, double* values) {
  using sampled::Op;
  constexpr Index width = kWidth<Lanes>;
  const sampled::Program& program = problem.program;
  double *const scalars = memory.scalars.as<double>(), *const vectors = memory.vectors.as<double>();
  double* const arrays[] = {vectors, r, values};
  const sampled::Term* const all_terms = program.terms.data();
  const sampled::Instruction* const end = end_of(problem, values);
  for (const sampled::Instruction* next = program.instructions.data(); next != end; ++next) {
    if (next->op == Op::kDot) {
      scalars[next->target] = dot(*next, all_terms + next->first, vectors);
      continue;
    }
    const sampled::Instruction it = *next;  // a copy, which no store can change
    if (it.op == Op::kScalars) {
      take_steps(&program.steps[it.first], it.length, scalars, scalars + it.target);
      continue;
    }
    const sampled::Term* const terms = all_terms + it.first;
    if (it.op == Op::kReciprocal) {
      scalars[it.target] = 1 / scalars[terms->a];
      continue;
    }
    double* const out = arrays[static_cast<Index>(it.array)] + it.target;
    const Index a = terms->a;
    const Index whole = static_cast<Index>(sampled::padded(it.length));
    switch (it.op) {
      case Op::kSum:
        sum<1, 8>(it, terms, scalars, vectors, out, 0,
                  it.array == sampled::Array::kMemory ? whole : it.length);
        break;
      case Op::kInverseRoot:
        for (Index i = 0; i < whole; i += width) {
          store(1.0 / root(load(vectors + a + i) + sampled::kLeastSquare), out + i);
        }
        break;
      case Op::kStep:
        for (Index i = 0; i < whole; i += width) {
          store(choose(load(vectors + a + i) >= 0, splat<Lanes>(1), Lanes{}), out + i);
        }
        break;
      case Op::kPick:
        SBFAST_UNROLL
        for (Index i = 0; i < it.length; ++i) out[i] = scalars[terms[i].a];
        break;
      case Op::kSpread:
        for (Index i = 0; i < it.length; ++i) out[i * it.stride] = vectors[a + i];
        break;
      default:
        gather(weights + a, it.stride, it.length, out);
    }
  }
}

// A polynomial for one item in each lane of the scalars.
inline void run_several(const sampled::Problem& problem, sampled::Memory& memory, double* r,
                        double* values) {
  constexpr Index width = kWidth<Lanes>;
  const sampled::Program& program = problem.program;
  Lanes* const scalars = memory.in_lanes.as<Lanes>();
  const sampled::Instruction* const end = end_of(problem, values);
  for (const sampled::Instruction* next = program.instructions.data(); next != end; ++next) {
    const sampled::Instruction it = *next;
    if (it.op == sampled::Op::kScalars) {
      take_steps(&program.steps[it.first], it.length, scalars, scalars + it.target);
      continue;
    }
    const bool in_r = it.array == sampled::Array::kResiduals;
    sum<width, 2>(it, &program.terms[it.first], memory.in_lanes.as<double>(),
                  memory.vectors.as<double>(), (in_r ? r : values) + it.target,
                  in_r ? problem.residuals() : problem.entries(), it.length);
  }
}

inline bool load_inputs(const sampled::Problem& problem, sampled::Memory& memory, const double* x,
                        const double* given) {
  double* const scalars = memory.scalars.as<double>();
  const bool finite = copy_finite(x, problem.unknowns(), scalars);
  return copy_finite(given, problem.varied(), scalars + problem.unknowns()) && finite;
}

// Returns whether all the input was finite. `memory` has lanes if a run of items can fill them.
inline bool run(const sampled::Problem& problem, sampled::Memory& memory, const Evaluations& batch,
                std::size_t item, std::size_t end) {
  constexpr Index width = kWidth<Lanes>;
  const auto r = [&] { return batch.r + item * problem.residuals(); };
  const auto values = [&] {
    return batch.values ? batch.values + item * problem.entries() : nullptr;
  };
  Lanes zeros{};
  for (; problem.is_polynomial() && item + width <= end; item += width) {
    Lanes* const inputs = memory.in_lanes.as<Lanes>();
    interleave({batch.x[item], batch.x.stride}, problem.unknowns(), inputs);
    interleave({batch.given[item], batch.given.stride}, problem.varied(),
               inputs + problem.unknowns());
    for (Index i = 0; i < problem.unknowns() + problem.varied(); ++i) zeros += 0 * inputs[i];
    run_several(problem, memory, r(), values());
  }
  bool finite = total(zeros) == 0;
  for (; item < end; ++item) {
    finite &= load_inputs(problem, memory, batch.x[item], batch.given[item]);
    run_one(problem, memory, nullptr, r(), values());
  }
  return finite;
}

inline bool run_weighted(const sampled::Problem& problem, sampled::Memory& memory, const double* x,
                         const double* given, const double* weights, double* out) {
  const Index count = problem.program.weights;
  Lanes zeros{};
  Index i = 0;
  for (; i + kWidth<Lanes> <= count; i += kWidth<Lanes>) zeros += 0 * load(weights + i);
  double zero = total(zeros);
  for (; i < count; ++i) zero += 0 * weights[i];
  const bool finite = load_inputs(problem, memory, x, given) && zero == 0;
  run_one(problem, memory, weights, out, nullptr);
  return finite;
}

// What Newton's method asks of a problem. `jacobian` may be null.
template <class T>
void write_trial(const sampled::Problem& problem, sampled::Trial& trial, T* r, T* jacobian) {
  const Index live = problem.unknowns() + problem.varied();
  double *const own_r = trial.r.as<double>(), *const entries = trial.entries.as<double>();
  if constexpr (kWidth<T> == 1) {
    const double* const x = trial.values.as<double>();
    run(problem, trial.memory, {1, {x}, {x + problem.unknowns()}, r ? r : own_r, jacobian}, 0, 1);
  } else {
    double* const x = trial.inputs.as<double>();
    deal_out(trial.values.as<T>(), live, x, live);
    const Rows rows{x, static_cast<std::size_t>(live)}, given{x + problem.unknowns(), rows.stride};
    run(problem, trial.memory, {kWidth<T>, rows, given, own_r, jacobian ? entries : nullptr}, 0,
        kWidth<T>);
    const Index count = r ? problem.residuals() : problem.entries();
    interleave({r ? own_r : entries, static_cast<std::size_t>(count)}, count, r ? r : jacobian);
  }
}

template <class T>
void write_residuals(const sampled::Problem& problem, sampled::Trial& trial, T* r) {
  write_trial<T>(problem, trial, r, nullptr);
}

template <class T>
void write_trial_jacobian(const sampled::Problem& problem, sampled::Trial& trial, T* jacobian) {
  write_trial<T>(problem, trial, nullptr, jacobian);
}
