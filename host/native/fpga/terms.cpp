#include "terms.hpp"

#include <algorithm>
#include <cmath>

namespace pascaline::fpga {
namespace {

void CheckShape(const Piece& piece) {
  for (const Segment& segment : piece.segments) {
    for (const Stencil& stencil : segment.stencils) {
      for (std::int64_t offset : stencil.offsets) RequireWithin(offset, kMaxOffset, "branches");
    }
  }
  RequireWithin(piece.knock_outs.size() + piece.payoff.digital * piece.assets, kGates, "gates");
  for (const Barrier& barrier : piece.knock_outs) {
    Require(barrier.rebate == piece.knock_outs[0].rebate, "rebates differ");
    Require(barrier.watched == piece.knock_outs[0].watched, "calendars differ");
    Require(barrier.rebate >= 0, "negative rebate");
  }
  Require(!piece.payoff.digital || piece.payoff.cash >= 0, "negative cash");
}

Source SourceOf(const Piece& piece, const Machine& machine, bool has_terms) {
  const bool smoothed = piece.terminal == Terminal::kBlurred;
  if (piece.terminal == Terminal::kHost) return Source::kHost;
  // Only the gates can tell on which side of its strike a node of a textbook tree falls.
  if (piece.payoff.digital && !smoothed) return Source::kCells;
  if (machine.Extended() && piece.payoff.combine < Combine::kNorm) return Source::kPayoffUnit;
  return has_terms && !smoothed ? Source::kCells : Source::kHost;
}

}  // namespace

void Terms::Load(const Piece& piece, const Machine& machine) {
  CheckShape(piece);
  LoadLanes(piece);
  LoadTerms(piece);
  source = SourceOf(piece, machine, !terms.empty());
  Require(piece.rounding == 0 || machine.Extended(), "rounded exercise");
}

double Terms::Drift(const Piece& piece, const Segment& segment, std::size_t lane) const {
  if (piece.payoff.combine != Combine::kGeometric) return segment.drift[lane] - segment.discount;
  double sum = 0;
  for (std::size_t asset = 0; asset < piece.assets; ++asset) sum += segment.drift[asset];
  return sum / static_cast<double>(piece.assets) - segment.discount;
}

void Terms::LoadLanes(const Piece& piece) {
  const Payoff& payoff = piece.payoff;
  const bool formula = payoff.combine == Combine::kFormula;
  const bool geometric = payoff.combine == Combine::kGeometric;
  const double share = geometric ? 1 / static_cast<double>(piece.assets) : 1;
  count = geometric ? 1 : piece.assets;
  first = count < kLanes;
  grows = formula;
  lanes = {};
  for (std::size_t asset = 0; asset < piece.assets; ++asset) {
    const double weight = formula ? 1 : payoff.weights[asset], size = std::abs(weight);
    Lane& lane = lanes[geometric ? 0 : asset];
    lane.used = weight != 0;
    lane.origin += share * (piece.origin[asset] + (size == 0 || size == 1 ? 0 : std::log(size)));
    for (std::size_t axis = 0; axis < piece.dimensions; ++axis) {
      lane.stride[axis] += share * piece.stride[asset * piece.dimensions + axis];
    }
    grows |= !payoff.digital && payoff.sign * weight > 0;
  }
}

void Terms::LoadTerms(const Piece& piece) {
  const Payoff& payoff = piece.payoff;
  const bool put = payoff.sign < 0, minimum = payoff.combine == Combine::kMin;
  const bool extremum = minimum || payoff.combine == Combine::kMax;
  const bool shifted =
      std::any_of(payoff.shifts, payoff.shifts + piece.assets, [](double s) { return s != 0; });
  const double constant = -payoff.sign * payoff.strike;
  terms.clear();
  if (payoff.digital) {
    terms.push_back({0, false, false, false, true, payoff.cash});
  } else if (payoff.combine == Combine::kGeometric || (extremum && !shifted)) {
    terms.push_back({((1u << count) - 1) << first, minimum, put, false, true, constant});
  } else if (payoff.combine == Combine::kSum) {
    AddSum(piece, payoff.sign, 0, constant);
  } else if (payoff.combine == Combine::kAbs && !put) {
    // A sum of sizes is the best sum over all signs.
    for (unsigned flips = 0; flips < 1u << count; ++flips) AddSum(piece, 1, flips, constant);
  } else if (extremum && minimum == put) {
    for (std::size_t lane = 0; lane < count; ++lane) {
      const double own = constant - payoff.sign * payoff.shifts[lane];
      terms.push_back({1u << (first + lane), false, put, false, true, own});
    }
  }
}

// `flips` has a bit for each asset whose term changes sign.
void Terms::AddSum(const Piece& piece, double sign, unsigned flips, double constant) {
  const std::size_t start = terms.size();
  for (std::size_t lane = 0; lane < count; ++lane) {
    const double own = flips >> lane & 1 ? -sign : sign;
    const unsigned bit = unsigned{lanes[lane].used} << (first + lane);
    terms.push_back(
        {bit, false, own * piece.payoff.weights[lane] < 0, lane > 0, lane + 1 == count});
    constant -= own * piece.payoff.shifts[lane];
  }
  terms[start].constant = constant;
}

}  // namespace pascaline::fpga
