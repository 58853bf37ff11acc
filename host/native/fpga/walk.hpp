// The moments of the random walk over node indices that a plan's stencils define.
#pragma once

#include <vector>

#include "terms.hpp"

namespace pascaline::fpga {

// What one step adds to each of these, or the sum over the steps up to some level.
struct Totals {
  Vector mean{}, variance{}, reach{};  // of the node's index; `reach` is its largest move
  // The lowest and highest mean, with paths weighted by each price that the payoff adds. A call's
  // value comes from paths well above the plain mean when its variance is high.
  Vector lowest_mean{}, highest_mean{};
  Vector drift{};                                     // of the log prices
  Vector lane_drift{}, lane_mean{}, lane_variance{};  // `lane_mean` counts the drift too
  double discount = 0;
};

struct Walk {
  void Load(const Piece& piece, const Terms& terms);

  // `level` lies in `segment`, or at one of its ends.
  void At(std::size_t segment, Count level, Totals& totals) const;

  std::vector<Totals> steps;  // by segment
  std::vector<Totals> ends;   // the root, and the end of each segment
  std::vector<Count> end_levels;
  // How much heavier than a normal law's each tail is, in nodes.
  Vector heavy_low{}, heavy_high{};
  Vector reach{};  // the largest of any step
};

}  // namespace pascaline::fpga
