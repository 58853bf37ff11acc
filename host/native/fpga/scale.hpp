// Chooses what one unit of the fixed point is worth, and bounds the error that follows.
// docs/numbers.md derives the bound.
#pragma once

#include <vector>

#include "last_level.hpp"

namespace pascaline::fpga {

// Each branch's share of itself and the branches before it, as a chain of blends makes an average.
struct Shares {
  void Load(const Piece& piece, const Schedule& schedule);

  std::vector<double> shares;
  std::vector<std::size_t> starts;  // of each segment's
};

// A price is `floor + unit * value`.
struct Scale {
  // Throws `Refusal` if no unit will serve. `offsets` says that a constant added to the last level
  // comes through to the root unchanged.
  Scale(const Piece& piece, const Terms& terms, const Sizes& sizes, const Window& window,
        const Shares& shares, const HostLevel& level, bool offsets, const Machine& machine);

  double unit = 0;
  double floor = 0;       // zero, unless a Python payoff can be negative
  double price_unit = 0;  // of the lanes
  int rounding = -1;      // the number of the rounded exercise rule's width, or -1 for none
  double error_bound = 0;
};

}  // namespace pascaline::fpga
