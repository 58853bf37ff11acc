// Which nodes of each level matter: those that a path from the root is likely enough to reach.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <vector>

#include "plan.hpp"

namespace pascaline {

// A box two nodes wide in any more dimensions would pass every memory limit.
constexpr std::size_t kMaxDimensions = 32;
using Node = std::array<std::int64_t, kMaxDimensions>;

// The cumulants of a node's index, and its largest move, in an array. They add up over steps.
struct Cumulants {
  double* first;
  std::size_t dimensions;

  static constexpr std::size_t Size(std::size_t k) { return k * (k + 4); }
  double& Mean(std::size_t d) const { return first[4 * d]; }
  double& Third(std::size_t d) const { return first[4 * d + 1]; }
  double& Fourth(std::size_t d) const { return first[4 * d + 2]; }
  double& Reach(std::size_t d) const { return first[4 * d + 3]; }
  double& Covariance(std::size_t d, std::size_t e) const { return first[(4 + d) * dimensions + e]; }
};

// Adds those of one stencil, whose branches have these chances.
void AddCumulants(const Stencil& stencil, const double* chances, const Cumulants& sum);

// The log of the share of a price that a drop leaves.
inline double Fall(const Action& drop, std::size_t date, double price) {
  const double left =
      std::max(drop.kept[date] * price - drop.amount[date], std::min(price, drop.floor[date]));
  const double x = (left - price) / (left + price), xx = x * x;
  if (!(xx < 1e-3)) return price > 0 && left < HUGE_VAL ? std::log(left / price) : 0;
  return 2 * x * (1 + xx * (1.0 / 3 + xx * (1.0 / 5 + xx * (1.0 / 7))));  // as exact, and faster
}

// The nodes of a box that lie in an ellipsoid and whose indices sum to at most `most_total`.
struct Window {
  Node low, high;  // both inside
  std::int64_t most_total;
  std::array<double, kMaxDimensions> centre;
  std::vector<double> axes;  // lower triangular; the ellipsoid is centre + axes * (unit ball)
};

// What a plan's steps add up to, from the root to each level.
//
// A payoff that grows with an asset has its mass where that asset is the numeraire, which at high
// variance is far from the mean. So cumulants are kept under each such measure as well.
class Walk {
 public:
  void Load(const Plan& plan);

  // Writes the `size` sums at a level in segment `leg`. One past the last is the last level's.
  double* At(std::size_t leg, std::int64_t level, double* sums) const;
  // `chances` is working space.
  void Add(const Stencil& stencil, double* sums, std::vector<double>& chances) const;
  double Discount(const double* sums) const { return sums[total_at_ + 1]; }
  const double* Origin(const double* sums) const { return sums + total_at_ + 2; }
  std::int64_t FirstLevel(std::size_t leg) const { return first_levels_[leg]; }
  // The level of the last of so many drops, or the root's.
  std::int64_t LastDrop(std::size_t passed) const {
    return passed ? dropping_[passed - 1].level : 0;
  }
  // The largest move along an axis by the last level.
  double Reach(std::size_t d) const { return sums_[sums_.size() - 3 * size + 4 * d + 3]; }

  // The window of a level with these sums, once so many drops have `passed`.
  void Cut(double* sums, std::size_t passed, Window& window) const;

  std::size_t size = 0, drops = 0;
  std::int64_t longest_jump = 0;
  std::int64_t margin = 0;  // nodes that actions read beyond those that steps do
  Window widest;            // the last level's
  // The payoff grows with an asset of such variance that a value left by an earlier pass could be
  // many orders of magnitude from the one it stands in for.
  bool steep = false;

 private:
  struct Dropping {
    std::int64_t level;
    const Action* action;
    std::size_t date;
  };

  void LoadActions();
  double Half(const Cumulants& law, std::size_t d) const;
  Cumulants Under(std::size_t measure, double* sums) const {
    return {sums + measure * Cumulants::Size(dimensions_), dimensions_};
  }

  const Plan* plan_ = nullptr;
  std::vector<const double*> tilts_;  // the stride of each numeraire; null for cash
  std::vector<double> sums_;          // by segment, at its first level and of one step
  std::vector<std::int64_t> first_levels_;
  std::vector<double> halves_;  // each measure's half-widths at the last level; none is wider
  std::vector<Dropping> dropping_;
  std::vector<double> falls_;   // by drops passed and dimension, the least and the most in nodes
  std::vector<double> fallen_;  // by asset, the lowest and the highest log price's
  std::vector<double> chances_;
  double negligible_ = -1, deviations_ = 0;
  std::size_t dimensions_ = 0, total_at_ = 0;
};

}  // namespace pascaline
