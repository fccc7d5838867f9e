// The transmission of a cable that ends on a pulley, whose centre is the element's hole b.
//
// The cable acts as a straight line to the point where it meets the pulley, and so do its slopes.
// Only its span differs, by the arc that it wraps. Hole a must stay in the pulley's plane.

// Wraps start here, as in mechanics/transmission.py, so that a cable that lifts off stays smooth.
constexpr double kTurn = 6.283185307179586, kWrapOrigin = -0.3866;

// Moves `hole` from the centre to the rim, and returns the arc.
SBFAST_INLINE Lanes wrap_on_pulley(const Element& own, const double* frame, Vector<Lanes>& line,
                                   Vector<Lanes>& hole) {
  const Vector<Lanes> axis = turned<Lanes>(frame, own.axis), exit = turned<Lanes>(frame, own.exit);
  const double radius = own.pulley;
  const Lanes square = most(dot(line, line), splat<Lanes>(1.0001 * radius * radius));
  const Lanes run = root(square - radius * radius);
  const Vector<Lanes> tangent = (line * run - cross(axis, line) * radius) * (run / square);
  hole = hole - line + tangent;
  line = tangent;
  double sines[kLanes], cosines[kLanes], arcs[kLanes];
  store(dot(cross(tangent, exit), axis), sines);
  store(dot(tangent, exit), cosines);
  for (int lane = 0; lane < kLanes; ++lane) {
    const double wrap = std::atan2(sines[lane], cosines[lane]);
    arcs[lane] = radius * (wrap < kWrapOrigin ? wrap + kTurn : wrap);
  }
  return load<Lanes>(arcs);
}
