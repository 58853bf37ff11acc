// Smooths kinks and jumps. pascaline/smoothing.py says how, and why.
#pragma once

#include "normal.hpp"
#include "plan.hpp"

namespace pascaline {

// Past this many widths, a kink or a jump is left as it is.
constexpr double kReach = 5.5;
// Each Gaussian's deviation in a rule's widths, the widest first, and its weight.
constexpr double kGaussians[][2] = {{1.7320508075688772, 1}, {1.4142135623730951, -3}, {1, 3}};

// One where `distance` is above zero.
inline double SmoothStep(double distance, double width) {
  if (!(std::abs(distance) < kReach * kGaussians[0][0] * width)) return distance > 0;
  double sum = 0;
  for (const auto& [deviation, weight] : kGaussians) {
    const double z = distance / (deviation * width);
    sum += weight * (std::abs(z) < kReach ? Normal::Table().Cdf(z) : z > 0);
  }
  return sum;
}

// A node's correction depends on the nodes up to this far away.
constexpr std::ptrdiff_t kNeighbours = 3;

// What each of four nodes gains where `lead` crosses zero between its node and the next on an axis.
std::array<double, 4> Corrections(const double* lead, const std::ptrdiff_t* pitch, std::size_t axes,
                                  std::size_t axis);

// A rule's payoff with its blur or its width, at `count` rows of asset prices.
void SmoothPayoff(const Plan& plan, const Action& rule, std::size_t date, const double* prices,
                  std::size_t count, double* values);

}  // namespace pascaline
