// Geometry that reads the same for one pose and for Lanes, which hold several.

constexpr int kLanes = sizeof(Lanes) / sizeof(double), kVectors = kBlock / kLanes;
constexpr double kInfinity = std::numeric_limits<double>::infinity();

template <class T>
SBFAST_INLINE T splat(double number) {
  return number - T{};
}
template <class T>
SBFAST_INLINE T load(const double* from) {
  T numbers;
  std::memcpy(&numbers, from, sizeof numbers);
  return numbers;
}
SBFAST_INLINE void store(Lanes numbers, double* to) { std::memcpy(to, &numbers, sizeof numbers); }
SBFAST_INLINE void add(Lanes numbers, double* to) { store(load<Lanes>(to) + numbers, to); }

// Lanes from numbers that lie `stride` apart, or at these places.
template <int... kLane>
SBFAST_INLINE Lanes gather(const double* from, int stride, std::integer_sequence<int, kLane...>) {
  return Lanes{from[kLane * stride]...};
}
template <int... kLane>
SBFAST_INLINE Lanes gather(const double* from, const int* at,
                           std::integer_sequence<int, kLane...>) {
  return Lanes{from[at[kLane]]...};
}
template <class Places>
SBFAST_INLINE Lanes gather(const double* from, Places places) {
  return gather(from, places, std::make_integer_sequence<int, kLanes>());
}

template <class T>
SBFAST_INLINE T least(T a, T b) {
  return a < b ? a : b;
}
template <class T>
SBFAST_INLINE T most(T a, T b) {
  return a > b ? a : b;
}
template <class T>
SBFAST_INLINE T magnitude(T a) {
  return most(a, -a);
}
template <class T>
SBFAST_INLINE T clamped(T a, T low, T high) {
  return least(most(a, low), high);
}
SBFAST_INLINE double root(double square) { return std::sqrt(square); }

// These fold the lanes in halves, which is quicker than one by one.
SBFAST_INLINE double sum_of(Lanes numbers) {
  double own[kLanes];
  store(numbers, own);
  if constexpr (kLanes == 4)
    return (own[0] + own[kLanes / 2]) + (own[kLanes / 4] + own[kLanes - 1]);
  return kLanes == 2 ? own[0] + own[kLanes - 1] : own[0];
}
SBFAST_INLINE double most_of(Lanes numbers) {
  double own[kLanes];
  store(numbers, own);
  return most(most(own[0], own[kLanes / 2]), most(own[kLanes / 4], own[kLanes - 1]));
}

template <class T>
struct Vector {
  T x, y, z;
};
template <class T>
SBFAST_INLINE Vector<T> operator+(const Vector<T>& a, const Vector<T>& b) {
  return {a.x + b.x, a.y + b.y, a.z + b.z};
}
template <class T>
SBFAST_INLINE Vector<T> operator-(const Vector<T>& a, const Vector<T>& b) {
  return {a.x - b.x, a.y - b.y, a.z - b.z};
}
template <class T, class Factor>
SBFAST_INLINE Vector<T> operator*(const Vector<T>& a, Factor factor) {
  return {a.x * factor, a.y * factor, a.z * factor};
}
template <class T>
SBFAST_INLINE T dot(const Vector<T>& a, const Vector<T>& b) {
  return a.x * b.x + a.y * b.y + a.z * b.z;
}
template <class T>
SBFAST_INLINE Vector<T> cross(const Vector<T>& a, const Vector<T>& b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
template <class T>
SBFAST_INLINE Vector<T> splat(const double* point) {
  return {splat<T>(point[0]), splat<T>(point[1]), splat<T>(point[2])};
}

// The vector that three rows of a block hold.
template <class T>
SBFAST_INLINE Vector<T> vector_at(const double* rows, int index) {
  rows += 3 * index * kBlock;
  return {load<T>(rows), load<T>(rows + kBlock), load<T>(rows + 2 * kBlock)};
}
SBFAST_INLINE void store(const Vector<Lanes>& vector, double* rows) {
  store(vector.x, rows);
  store(vector.y, rows + kBlock);
  store(vector.z, rows + 2 * kBlock);
}
template <class T>
SBFAST_INLINE void put(const Vector<T>& vector, int first, T* slope, int* at) {
  slope[0] = vector.x, slope[1] = vector.y, slope[2] = vector.z;
  for (int axis = 0; axis < 3; ++axis) at[axis] = first + axis;
}

template <class T>
SBFAST_INLINE Vector<T> turned(const double* frame, const double* local) {
  return vector_at<T>(frame, 1) * local[0] + vector_at<T>(frame, 2) * local[1] +
         vector_at<T>(frame, 3) * local[2];
}
template <class T>
SBFAST_INLINE Vector<T> placed(const double* frame, const double* local) {
  return vector_at<T>(frame, 0) + turned<T>(frame, local);
}
template <class T>
SBFAST_INLINE Vector<T> in_axes_of(const double* frame, const Vector<T>& world) {
  return {dot(vector_at<T>(frame, 1), world), dot(vector_at<T>(frame, 2), world),
          dot(vector_at<T>(frame, 3), world)};
}

SBFAST_INLINE const double* frame_of(const Rig& rig, int body, unsigned pose) {
  const std::size_t block = static_cast<std::size_t>(body) * rig.blocks + pose / kBlock;
  return rig.frames + block * 12 * kBlock + pose % kBlock;
}
// The spin, then the velocity of the point at the world's origin.
SBFAST_INLINE const double* twist_of(const Rig& rig, int body, int joint, unsigned pose) {
  const std::size_t row = static_cast<std::size_t>(body) * rig.joints + joint;
  return rig.twists + (row * rig.blocks + pose / kBlock) * 6 * kBlock + pose % kBlock;
}

// Workspace::add_row for rows in many poses, which share their variables.
template <int kEntries>
struct Rows {
  int at[kEntries]{};
  Lanes slope[kEntries], sums[kEntries * (kEntries + 3) / 2]{};

  // One row in each lane, with the slopes in `slope`. A value of zero is a constraint that is kept.
  SBFAST_INLINE void add(Lanes value) {
    Lanes* sum = sums;
    SBFAST_UNROLL
    for (int i = 0; i < kEntries; ++i) {
      const Lanes own = value != 0 ? slope[i] : Lanes{};
      *sum++ += own * value;
      SBFAST_UNROLL
      for (int k = 0; k <= i; ++k) *sum++ += own * slope[k];
    }
  }
  SBFAST_INLINE void add_to(Workspace& w, double weight) const {
    const Lanes* sum = sums;
    SBFAST_UNROLL
    for (int i = 0; i < kEntries; ++i) {
      w.gradient[at[i]] += weight * sum_of(*sum++);
      for (int k = 0; k < i; ++k) {
        const double own = weight * sum_of(*sum++);
        w.curvature(at[i], at[k]) += own, w.curvature(at[k], at[i]) += own;
      }
      w.curvature(at[i], at[i]) += weight * sum_of(*sum++);
    }
  }
};
