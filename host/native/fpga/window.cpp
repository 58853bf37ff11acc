#include "window.hpp"

#include <algorithm>
#include <cmath>

namespace pascaline::fpga {
namespace {

// The window is as narrow as keeps its error within the share of the spot that the plan finds
// negligible. The estimate counts a path again at every edge of every pass, and real errors are at
// most about 1 / kOvercount of it.
constexpr double kOvercount = 4;
// A plan that asks for less than fixed point can tell apart, as a textbook tree does, gets kUsual.
constexpr double kResolved = 1e-9, kUsual = 7.5e-7;
// The host cannot tell how steep a level that it sends is, so it takes a window this wide.
constexpr double kHostDeviations = 6.3;
constexpr double kLeastDeviations = 3;
constexpr double kRootTwoPi = 2.5066282746310002;

// The z at which ratio * density(z) / z**power is one, or a little more.
double Deviations(double ratio, int power) {
  auto next = [&](double z) {
    const double square = 2 * std::log(ratio / (kRootTwoPi * (power == 2 ? z * z : z)));
    return square > kLeastDeviations * kLeastDeviations ? std::sqrt(square) : kLeastDeviations;
  };
  return next(next(kLeastDeviations + 1));
}

// A path that is held back loses only its overshoot times the payoff's slope.
double SlopeExposure(const Piece& piece, const Terms& terms, const Sizes& sizes,
                     const std::vector<Cut>& cuts) {
  const Combine combine = piece.payoff.combine;
  const bool summed = terms.grows && (combine == Combine::kSum || combine == Combine::kAbs);
  double exposure = 0;
  for (std::size_t axis = 0; axis < piece.dimensions; ++axis) {
    double slope = 0, deviations = 0;
    for (std::size_t lane = 0; lane < terms.count; ++lane) {
      const double held =
          terms.grows ? sizes.forwards[lane] : sizes.constant * terms.lanes[lane].used;
      const double own = held * std::abs(terms.lanes[lane].stride[axis]);
      slope = summed ? slope + own : std::max(slope, own);
    }
    for (const Cut& cut : cuts) deviations += std::sqrt(cut.totals.variance[axis]);
    exposure += 2 * slope * deviations;
  }
  return exposure;
}

// The nodes of one axis, which need not be whole.
struct Span {
  double low, high;
};

// On and beyond a barrier that lies across an axis, every node holds the same rebate.
void CutAtBarriers(const Piece& piece, const Walk& walk, const Totals& totals, std::size_t axis,
                   Span& span) {
  if (piece.exercise_on_barriers) return;
  for (const Barrier& barrier : piece.knock_outs) {
    const double* stride = piece.stride + barrier.asset * piece.dimensions;
    const auto moving =
        std::count_if(stride, stride + piece.dimensions, [](double s) { return s != 0; });
    if (moving != 1 || stride[axis] == 0 || !barrier.watched.empty()) continue;
    // The barrier must move as a box may: neither down the axis, nor faster than a branch.
    const bool steady = std::all_of(walk.steps.begin(), walk.steps.end(), [&](const Totals& step) {
      const double pace = -step.drift[barrier.asset] / stride[axis];
      return pace >= 0 && pace <= step.reach[axis];
    });
    if (!steady) continue;
    const double at =
        (barrier.level - piece.origin[barrier.asset] - totals.drift[barrier.asset]) / stride[axis];
    if (barrier.side * stride[axis] > 0) {
      span.high = std::min(span.high, std::max(at + walk.reach[axis], span.low));
    } else {
      span.low = std::max(span.low, std::min(at - walk.reach[axis], span.high));
    }
  }
}

// Out of the money, a node matters only to paths that go out to it and then come back to the
// strike. On one axis the two chances multiply, which cuts that side short, most of all at the end.
class WayBack {
 public:
  WayBack(const Piece& piece, const Terms& terms, const Walk& walk, double deviations)
      : end_(walk.ends.back()), deviations_(deviations) {
    const Payoff& payoff = piece.payoff;
    const bool rebate = !piece.knock_outs.empty() && piece.knock_outs[0].rebate > 0;
    if (piece.assets > 1 || piece.dimensions > 1 || piece.segments.size() != 1 || rebate ||
        terms.source == Source::kHost || payoff.combine > Combine::kGeometric ||
        payoff.weights[0] <= 0 || payoff.shifts[0] != 0 || payoff.strike <= 0 ||
        piece.stride[0] == 0 || walk.heavy_low[0] + walk.heavy_high[0] > 1) {
      return;
    }
    side_ = payoff.sign * piece.stride[0] > 0 ? -1 : 1;
    stride_ = piece.stride[0];
    strike_ = std::log(payoff.strike) - terms.lanes[0].origin;
    const double smoothing = piece.terminal == Terminal::kBlurred ? piece.blur.strike : 0;
    blur_ = std::pow(2 * smoothing / (payoff.strike * stride_), 2);
    slack_ =
        1 + walk.reach[0] + deviations * deviations / 6 * (walk.heavy_low[0] + walk.heavy_high[0]);
  }

  // The result is measured from the plain mean, outwards.
  void Narrow(const Totals& totals, double roots, Span& span) const {
    if (side_ == 0 || totals.variance[0] == 0) return;
    // Exercise may come at any time, so take the strike where the drift helps a path most.
    const double ahead =
        (end_.drift[0] - totals.drift[0]) / stride_ + end_.mean[0] - totals.mean[0];
    const double weighted =
        end_.highest_mean[0] - end_.lowest_mean[0] + std::abs(end_.highest_mean[0] - end_.mean[0]);
    const double start = totals.mean[0] + (side_ > 0 ? roots - 1 : 0);
    const double strike = side_ * ((strike_ - totals.drift[0]) / stride_ - start) +
                          std::max(-side_ * ahead, 0.0) + weighted;
    // The farther x at which x**2 / out + (x - strike)**2 / back is deviations**2.
    const double out = totals.variance[0], back = end_.variance[0] - out + blur_, both = out + back;
    const double near = std::max(strike, 0.0),
                 spare = deviations_ * deviations_ * both - near * near;
    if (spare <= 0) return;
    const double x = std::max(near, (near * out + std::sqrt(out * back * spare)) / both) + slack_;
    if (side_ > 0) {
      span.high = std::min(span.high, start + x);
    } else {
      span.low = std::max(span.low, start - x);
    }
  }

 private:
  const Totals& end_;
  const double deviations_;
  double side_ = 0;  // along the axis, of the nodes that are out of the money; zero if unknown
  double stride_ = 0, strike_ = 0, blur_ = 0, slack_ = 0;
};

}  // namespace

void Window::Load(const Piece& piece, const Terms& terms, const Walk& walk, const Sizes& sizes,
                  const Schedule& schedule) {
  if (cuts.size() != schedule.passes.size() + 1) cuts.assign(schedule.passes.size() + 1, Cut{});
  for (std::size_t number = 0; number < schedule.passes.size(); ++number) {
    const Pass& pass = schedule.passes[number];
    const std::size_t segment = schedule.blocks[pass.block].segment;
    if (segment == kNone) {
      cuts[number].totals = walk.ends.back();
    } else {
      walk.At(segment, pass.level, cuts[number].totals);
    }
  }

  const bool sloped =
      !piece.payoff.digital && piece.knock_outs.empty() && terms.source != Source::kHost;
  const auto edges = static_cast<double>(2 * piece.dimensions * cuts.size());
  const double exposure = sloped ? SlopeExposure(piece, terms, sizes, cuts) : edges * sizes.typical;
  const double size = sizes.typical > 0 ? std::min(sizes.spot, sizes.typical) : sizes.spot;
  const double target =
      size * kOvercount * (piece.negligible < kResolved ? kUsual : piece.negligible);
  double z = Deviations(exposure / target, sloped ? 2 : 1);
  if (terms.source == Source::kHost) z = std::max(z, kHostDeviations);
  const double tail = std::exp(-z * z / 2) / (kRootTwoPi * z);
  error = exposure * tail / (sloped ? z : 1);
  escapes = edges * tail;

  // Cornish and Fisher's correction, on the side where it widens the window.
  const double skew = (z * z - 1) / 6;
  const WayBack way_back(piece, terms, walk, z);
  for (std::size_t axis = 0; axis < piece.dimensions; ++axis) {
    const auto roots = static_cast<double>(piece.roots[axis]);
    for (std::size_t number = 0; number + 1 < cuts.size(); ++number) {
      const Totals& totals = cuts[number].totals;
      const double spread = z * std::sqrt(totals.variance[axis]);
      Span span{totals.lowest_mean[axis] - spread - skew * walk.heavy_low[axis],
                totals.highest_mean[axis] + spread + skew * walk.heavy_high[axis] + roots - 1};
      way_back.Narrow(totals, roots, span);
      CutAtBarriers(piece, walk, totals, axis, span);
      // Stay within the tree, and keep the box wider than a stencil, so that no delay is negative.
      const double support = totals.reach[axis] + roots - 1;
      const double low = std::max(std::min(std::floor(span.low), support - walk.reach[axis]), 0.0);
      const double high = std::min(std::max(std::ceil(span.high), low + walk.reach[axis]), support);
      Require(low <= high, "spread");
      cuts[number].low[axis] = static_cast<Count>(low);
      cuts[number].high[axis] = static_cast<Count>(high);
    }
    cuts.back().high[axis] = piece.roots[axis] - 1;
    // A box may be cut down to the next, but never moved the other way.
    for (std::size_t later = 0, earlier = cuts.size() - 1; earlier; ++later, --earlier) {
      cuts[later + 1].low[axis] = std::min(cuts[later + 1].low[axis], cuts[later].low[axis]);
      cuts[earlier - 1].high[axis] =
          std::max(cuts[earlier - 1].high[axis], cuts[earlier].high[axis]);
    }
  }
}

}  // namespace pascaline::fpga
