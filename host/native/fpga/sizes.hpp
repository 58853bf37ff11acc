// How large a trade's values get, which sets its unit, its window and its error bound.
#pragma once

#include "walk.hpp"

namespace pascaline::fpga {

// Prices are clamped where that loses at most this share of the forward.
constexpr double kClampLoss = 2.5e-9;
// Keeps the largest constant clear of the clamp, whichever way the exponential rounds.
constexpr double kHeadroom = 1.001;

// All are in the price's units, and discounted to the root.
struct Sizes {
  Sizes(const Piece& piece, const Terms& terms, const Walk& walk);

  double spot;           // the largest
  double constant;       // the largest strike, cash amount or rebate
  Vector forwards{};     // the most that each lane is worth at any level
  double typical;        // at least the root mean square of what the trade pays
  double ceiling;        // the largest term that must be held
  double price_ceiling;  // the same, but a digital's prices need not be in its cash's units
  double last_discount;  // the factor from the last level to the root
};

}  // namespace pascaline::fpga
