// The last level, worked out on the host where the fabric cannot make it.
#pragma once

#include <vector>

#include "window.hpp"

namespace pascaline::fpga {

// Where the `number`th node of a stream lies in a box of `sizes` with its last axis fastest.
// The stream runs backwards with the first axis fastest.
std::size_t PlaceInBox(Count number, const Index& sizes, std::size_t dimensions);

class HostLevel {
 public:
  void Load(Cutter& cutter, const Handover& later, const Cut& cut, const Formula& formula);

  std::vector<double> values;  // discounted to the root, in the order of the stream
  double usual = 0;            // their root mean square, by the chance of each node, or more

 private:
  bool Clip(const Piece& piece, const Cut& cut);

  std::vector<double> box_;
};

}  // namespace pascaline::fpga
