#include "scale.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace pascaline::fpga {
namespace {

// A trade is refused if its bound is more than this share of its spots, strike or cash amount.
constexpr double kLimit = 1e-3;
// The window's error comes from a normal law, which a tree only nears.
constexpr double kWindowSafety = 2;
// A smoothing width is held to this share of itself.
constexpr double kWidthError = 1 / TwoToThe(kReachBits - kDistanceBits + 1);

// Rounding, and weights that are each a little off.
double BlendError(const Piece& piece, const Shares& shares, double unit, double typical) {
  double roundings = 2 * kLanes + 2, shifted = 0;
  const double largest = unit * TwoToThe(kValueBits);
  const double* share = shares.shares.data();
  for (const Segment& segment : piece.segments) {
    const auto steps = static_cast<double>(segment.steps);
    for (const Stencil& stencil : segment.stencils) {
      roundings += steps * static_cast<double>(stencil.weights.size() - 1);
      for (const double* end = share + stencil.weights.size(); share < end; ++share) {
        // Such weights change the law of the paths this little. A very rare branch changes it
        // more, but can pay no more than the largest value.
        const double spread = *share * (1 - *share);
        if (spread > 0) shifted += std::min(typical * std::sqrt(steps / spread), steps * largest);
      }
    }
  }
  return roundings * unit + shifted / TwoToThe(kWeightFraction);
}

// Of the payoff unit, in which a price may be off by `price_error`.
double SmoothingError(const Piece& piece, const Sizes& sizes, const Scale& scale,
                      double price_error) {
  const double grain = TwoToThe(kHeightShift), table = kBumpError + kWidthError;
  const double narrowest =
      scale.price_unit * TwoToThe(kDistanceBits - kRangeOctaves - kDistanceLift) / kSmoothingReach;
  double error = kStages * grain * scale.price_unit;
  if (piece.terminal != Terminal::kBlurred) return error;
  auto of_kink = [&](double width) {
    width *= sizes.last_discount;
    return width < narrowest ? width : table * width;
  };
  for (std::size_t asset = 0; asset < piece.assets; ++asset)
    error += 2 * of_kink(piece.blur.kinks[asset]);
  if (!piece.payoff.digital) return error + of_kink(piece.blur.strike);
  const double width = piece.blur.strike * sizes.last_discount;
  const double moved = width < narrowest ? 1 : std::min(0.4 * (error + price_error) / width, 1.0);
  return piece.payoff.cash * sizes.last_discount * (moved + table) + grain * scale.unit;
}

}  // namespace

void Shares::Load(const Piece& piece, const Schedule& schedule) {
  shares.clear();
  starts.clear();
  for (std::size_t segment = 0; segment < piece.segments.size(); ++segment) {
    starts.push_back(shares.size());
    auto order = schedule.orders[segment].begin();
    for (const Stencil& stencil : piece.segments[segment].stencils) {
      const std::size_t start = shares.size();
      shares.resize(start + stencil.weights.size());
      double so_far = 0;
      for (std::size_t branch : *order++) {
        so_far += stencil.weights[branch];
        shares[start + branch] = so_far > 0 ? stencil.weights[branch] / so_far : 0;
      }
    }
  }
}

Scale::Scale(const Piece& piece, const Terms& terms, const Sizes& sizes, const Window& window,
             const Shares& shares, const HostLevel& level, bool offsets, const Machine& machine) {
  const bool sent = terms.source == Source::kHost, pays = !terms.terms.empty() || !sent;
  const double forwards = std::accumulate(sizes.forwards.begin(), sizes.forwards.end(), 0.0);
  const double priced = pays && !piece.payoff.digital ? forwards : 0;
  double size = std::max({sizes.spot, sizes.constant, priced});
  double ceiling = sizes.ceiling, typical = sizes.typical, window_error = window.error;
  if (sent) {
    const auto [least, most] = std::minmax_element(level.values.begin(), level.values.end());
    // Values are unsigned. An average keeps an offset, but exercise and barriers do not.
    // A named payoff is never below zero, though smoothing or interpolation may dip there.
    const bool named = piece.payoff.combine != Combine::kFormula;
    Require(offsets || named || *least >= -1e-12 * size, "negative payoff");
    floor = offsets ? std::min(*least, 0.0) : 0;
    const double held = (*most - floor) * kHeadroom / TwoToThe(kValueBits - kTermBits);
    ceiling = std::max(pays ? ceiling : kHeadroom * sizes.constant, held);
    if (!(ceiling > 0)) ceiling = sizes.spot;
    typical = std::max(pays ? typical : sizes.constant, level.usual);
    window_error = window.escapes * std::max(*most - *least, typical);
    size = std::max(size, level.usual);
  }

  // The rounded rule's width is a power of two in units, so the unit gives way to it.
  unit = ceiling / TwoToThe(kTermBits);
  for (int number = (1 << rule::kRounding.width) - 1; number >= 0 && rounding < 0; --number) {
    const double own = piece.rounding / TwoToThe(kRoundingFraction + number * kRoundingOctaves);
    if (own >= unit) {
      unit = own;
      rounding = number;
    }
  }
  price_unit = piece.payoff.digital ? sizes.price_ceiling / TwoToThe(kTermBits) : unit;

  const double lane_error = (machine.cells / 2.0 + 2) * M_LN2 / TwoToThe(kLaneFraction);
  const double term_error = kExpError + lane_error + kClampLoss;
  error_bound = BlendError(piece, shares, unit, typical) + term_error * (sizes.constant + priced) +
                kWindowSafety * window_error;
  if (terms.source == Source::kPayoffUnit) {
    error_bound += SmoothingError(piece, sizes, *this, term_error * sizes.price_ceiling);
  }
  if (!(error_bound <= kLimit * size)) throw Refusal{"error bound", error_bound, kLimit};
  // This part is large only where steps are so long that the tree's own error is far larger.
  error_bound += piece.rounding * (rounding < 0 ? 1 : kRoundingError);
}

}  // namespace pascaline::fpga
