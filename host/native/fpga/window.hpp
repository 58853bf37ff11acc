// Chooses the nodes that are worth computing.
//
// A pass works on one box, from the lowest node that its last level needs to the highest that its
// first level does. A path that would leave the box stays on its edge.
#pragma once

#include <vector>

#include "schedule.hpp"
#include "sizes.hpp"

namespace pascaline::fpga {

// The nodes kept of a level where passes meet.
struct Cut {
  Totals totals;
  Index low{}, high{};
};

struct Window {
  void Load(const Piece& piece, const Terms& terms, const Walk& walk, const Sizes& sizes,
            const Schedule& schedule);

  // A pass's box, as the index of its last node.
  Index Last(std::size_t pass) const {
    const Index &high = cuts[pass].high, &low = cuts[pass + 1].low;
    return {high[0] - low[0], high[1] - low[1], high[2] - low[2]};
  }

  std::vector<Cut> cuts;  // one before each pass, and the root's
  double error = 0;       // estimated, in the price's units
  double escapes = 0;     // the estimated chance that a path meets an edge
};

}  // namespace pascaline::fpga
