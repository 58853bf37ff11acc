#include "sizes.hpp"

#include <algorithm>
#include <cmath>

namespace pascaline::fpga {
namespace {

// One lane's tail, by the tree's own law. A normal law will not do: a rare branch can lie any
// number of deviations out.
class Tail {
 public:
  Tail(const Piece& piece, const Terms& terms, const Walk& walk, std::size_t lane,
       double log_forward, double rise)
      : piece_(piece),
        walk_(walk),
        lane_(lane),
        own_(terms.lanes[lane]),
        log_forward_(log_forward),
        rise_(rise) {}

  // For any power above one, a clamp at c loses at most E[S ** power] / c ** (power - 1),
  // whenever the trade ends.
  double Clamp() const {
    double jump = 0;
    for (const Segment& segment : piece_.segments) {
      for (const Stencil& stencil : segment.stencils) {
        const double centre = Centre(stencil);
        for (std::size_t branch = 0; branch < stencil.weights.size(); ++branch) {
          jump = std::max(jump, Move(stencil, branch) - centre);
        }
      }
    }
    // The power that is best for a normal law, unless one branch would then swamp the moment.
    static const double log_loss = std::log(kClampLoss), deviations = std::sqrt(-2 * log_loss);
    const double deviation = std::sqrt(walk_.ends.back().lane_variance[lane_]);
    const double excess = 1 / std::max({deviation / deviations, jump / 4, 1e-9});
    return std::exp(log_forward_ + (LogMoment(1 + excess) - log_loss) / excess);
  }

  double RootMeanSquare() const { return std::exp(log_forward_ + LogMoment(2) / 2); }

 private:
  double Move(const Stencil& stencil, std::size_t branch) const {
    double move = 0;
    for (std::size_t axis = 0; axis < piece_.dimensions; ++axis) {
      move += own_.stride[axis] *
              static_cast<double>(stencil.offsets[branch * piece_.dimensions + axis]);
    }
    return move;
  }

  double Centre(const Stencil& stencil) const {
    double centre = 0;
    for (std::size_t branch = 0; branch < stencil.weights.size(); ++branch) {
      centre += stencil.weights[branch] * Move(stencil, branch);
    }
    return centre;
  }

  // Of the price over its forward, at whichever level that is largest.
  double LogMoment(double power) const {
    double total = -power * rise_;
    for (std::size_t number = 0; number < piece_.segments.size(); ++number) {
      const Segment& segment = piece_.segments[number];
      double moment = 1;
      for (const Stencil& stencil : segment.stencils) {
        const double centre = Centre(stencil);
        double sum = 0;
        for (std::size_t branch = 0; branch < stencil.weights.size(); ++branch) {
          sum += stencil.weights[branch] * std::exp(power * (Move(stencil, branch) - centre));
        }
        moment *= sum;
      }
      const double each = power * walk_.steps[number].lane_mean[lane_] + std::log(moment);
      total += static_cast<double>(segment.steps) * std::max(each, 0.0);
    }
    return total;
  }

  const Piece& piece_;
  const Walk& walk_;
  const std::size_t lane_;
  const Lane& own_;
  const double log_forward_, rise_;  // the second is from the root to that forward
};

// The price above which a put pays nothing, or a digital is decided.
double StrikeOf(const Piece& piece) {
  double shifts = 0;
  for (std::size_t asset = 0; asset < piece.assets; ++asset) {
    const double shift = std::abs(piece.payoff.shifts[asset]);
    shifts = piece.payoff.combine == Combine::kAbs ? shifts + shift : std::max(shifts, shift);
  }
  return std::abs(piece.payoff.strike) + shifts;
}

// How far above that smoothing still reaches.
double SmoothingReach(const Piece& piece) {
  if (piece.terminal != Terminal::kBlurred) return 0;
  double widths = piece.blur.strike;
  for (std::size_t asset = 0; asset < piece.assets; ++asset) widths += piece.blur.kinks[asset];
  return kSmoothingReach * widths;
}

}  // namespace

Sizes::Sizes(const Piece& piece, const Terms& terms, const Walk& walk) {
  double least_discount = 0;
  for (const Totals& end : walk.ends) least_discount = std::min(least_discount, end.discount);
  const double growth = least_discount < 0 ? std::exp(-least_discount) : 1;
  const double strike = StrikeOf(piece), margin = SmoothingReach(piece);
  const double rebate = piece.knock_outs.empty() ? 0 : piece.knock_outs[0].rebate;
  spot = std::exp(*std::max_element(piece.origin, piece.origin + piece.assets));
  constant = typical = growth * std::max(piece.payoff.digital ? piece.payoff.cash : strike, rebate);
  last_discount = std::exp(-walk.ends.back().discount);

  // A put's prices are clamped just above its strike, where it pays nothing anyway.
  ceiling = piece.payoff.digital ? constant : constant + growth * margin + 2 * piece.rounding;
  for (std::size_t lane = 0; lane < terms.count; ++lane) {
    if (!terms.lanes[lane].used) continue;
    double rise = 0;
    for (const Totals& end : walk.ends) {
      rise = std::max(rise, end.lane_mean[lane] + end.lane_variance[lane] / 2);
    }
    double log_forward = terms.lanes[lane].origin + rise;
    for (std::size_t axis = 0; axis < piece.dimensions; ++axis) {  // from the highest of the roots
      log_forward += std::max(terms.lanes[lane].stride[axis], 0.0) *
                     static_cast<double>(piece.roots[axis] - 1);
    }
    forwards[lane] = std::exp(log_forward);
    if (!terms.grows) continue;
    const Tail tail(piece, terms, walk, lane, log_forward, rise);
    const double clamp = tail.Clamp();
    Require(clamp < 1e200, "spread");
    ceiling = std::max(ceiling, clamp);
    typical += tail.RootMeanSquare();
  }
  ceiling = price_ceiling = kHeadroom * (ceiling > 0 ? ceiling : spot);
  if (piece.payoff.digital) {
    price_ceiling = kHeadroom * last_discount * (strike + margin > 0 ? strike + margin : spot);
  }
}

}  // namespace pascaline::fpga
