// Arithmetic that reads the same for one double and for Lanes, which hold one double for each of
// several items. dispatch.hpp includes the files of this folder once for each instruction set.

template <class T>
constexpr Index kWidth = sizeof(T) / sizeof(double);

template <class T>
inline T splat(double number) {
  return number - T{};
}

template <class T>
inline double& lane(T& numbers, Index index) {
  return reinterpret_cast<double*>(&numbers)[index];
}

template <class T>
inline T least(T a, T b) {
  return a < b ? a : b;
}

template <class T>
inline T most(T a, T b) {
  return a > b ? a : b;
}

template <class Mask, class T>
inline T choose(Mask mask, T yes, T no) {
  return mask ? yes : no;
}

template <class Mask, class T>
inline void copy_where(Mask mask, const T* from, T* to, Index count) {
  for (Index i = 0; i < count; ++i) to[i] = mask ? from[i] : to[i];
}

template <class T>
inline T squared_norm(const T* numbers, Index count) {
  T sums[2] = {};  // two, so that neither waits; after an odd count a Buffer has a zero
  for (Index i = 0; i < count; i += 2) {
    sums[0] += numbers[i] * numbers[i];
    sums[1] += numbers[i + 1] * numbers[i + 1];
  }
  return sums[0] + sums[1];
}

inline Lanes load(const double* numbers) {
  Lanes lanes;
  std::memcpy(&lanes, numbers, sizeof lanes);
  return lanes;
}

inline void store(Lanes lanes, double* numbers) { std::memcpy(numbers, &lanes, sizeof lanes); }

// Turns `count` numbers from each of the next kWidth rows into as many Lanes.
inline void interleave(Rows rows, Index count, Lanes* out) {
  constexpr Index width = kWidth<Lanes>;
  if (count < width) {
    for (Index i = 0; i < count; ++i) {
      for (Index item = 0; item < width; ++item) lane(out[i], item) = rows[item][i];
    }
    return;
  }
  for (Index next = 0; next < count; next += width) {
    const Index i = std::min(next, count - width);  // the last square overlaps the one before
    Lanes square[width];
    SBFAST_UNROLL
    for (Index item = 0; item < width; ++item) square[item] = load(rows[item] + i);
    transpose(square);
    SBFAST_UNROLL
    for (Index k = 0; k < width; ++k) out[i + k] = square[k];
  }
}

// The reverse of interleave.
inline void deal_out(Lanes* in, Index count, double* rows, std::size_t stride) {
  constexpr Index width = kWidth<Lanes>;
  if (count < width) {
    for (Index i = 0; i < count; ++i) {
      for (Index item = 0; item < width; ++item) rows[item * stride + i] = lane(in[i], item);
    }
    return;
  }
  for (Index next = 0; next < count; next += width) {
    const Index i = std::min(next, count - width);
    Lanes square[width];
    SBFAST_UNROLL
    for (Index k = 0; k < width; ++k) square[k] = in[i + k];
    transpose(square);
    SBFAST_UNROLL
    for (Index item = 0; item < width; ++item) store(square[item], rows + item * stride + i);
  }
}

// Copies one vector. Zero times a number is zero only if the number is finite.
inline void copy_checked(const double* from, double* to, Lanes& zeros) {
  const Lanes numbers = load(from);
  zeros += 0 * numbers;
  store(numbers, to);
}

// Copies the numbers, and says whether all are finite.
inline bool copy_finite(const double* from, Index count, double* to) {
  constexpr Index width = kWidth<Lanes>;
  Lanes zeros{}, second{}, third{}, fourth{};  // several sums, so that none waits
  Index i = 0;
  for (; i + 4 * width <= count; i += 4 * width) {
    copy_checked(from + i, to + i, zeros);
    copy_checked(from + i + width, to + i + width, second);
    copy_checked(from + i + 2 * width, to + i + 2 * width, third);
    copy_checked(from + i + 3 * width, to + i + 3 * width, fourth);
  }
  for (; i + width <= count; i += width) copy_checked(from + i, to + i, zeros);
  zeros = (zeros + second) + (third + fourth);
  double zero = 0;
  for (; i < count; ++i) zero += 0 * (to[i] = from[i]);
  for (Index at = 0; at < width; ++at) zero += lane(zeros, at);
  return zero == 0;
}
