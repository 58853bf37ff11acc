// The last level, worked out on the host where the fabric cannot make it.
#pragma once

#include <vector>

#include "../line.hpp"
#include "window.hpp"

namespace pascaline::fpga {

// Where the `number`th node of a stream lies in a `box` with its last axis fastest. The stream
// covers `sizes` nodes from the box's corner, and runs backwards with the first axis fastest.
std::size_t PlaceInBox(Count number, const Index& sizes, const std::vector<std::int64_t>& box);

class HostLevel {
 public:
  void Load(const Plan& plan, const Cut& cut, bool exercised, const Formula& formula);

  std::vector<double> values;  // discounted to the root, in the order of the stream
  double usual = 0;            // their root mean square, by the chance of each node, or more

 private:
  void Evaluate(const Plan& plan, const Cut& cut, bool exercised, const Formula& formula);
  bool Clip(const Plan& plan, const Cut& cut);

  Line line_;
  std::vector<double> box_;
};

}  // namespace pascaline::fpga
