// One row of a plan. pascaline/plan.py says what it means, and python_plan.cpp how it is laid out.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "kernels.hpp"

namespace pascaline {

constexpr double kTie = 1e-9;
constexpr std::int64_t kTableNodes = 4;  // of each axis, that a value is read from

enum class Terminal { kPayoff, kFormula, kSmoothed, kBlurred, kTable };

struct Stencil {
  std::vector<std::int64_t> offsets;  // branches x dimensions
  std::vector<double> weights;
};

struct Segment {
  std::int64_t steps = 0;
  std::vector<Stencil> stencils;
  const double* drift = nullptr;
  double discount = 0;
};

struct Barrier {
  std::size_t asset = 0;
  double side = 0, level = 0, rebate = 0;
  std::vector<std::uint8_t> watched;  // a flag for each level of the tree; none for all of them

  bool Watched(std::int64_t tree_level) const {
    return watched.empty() || watched[static_cast<std::size_t>(tree_level)];
  }
};

struct Payoff {
  Combine combine = Combine::kSum;
  bool digital = false;
  double sign = 0, strike = 0, cash = 0;
  const double* weights = nullptr;
  const double* shifts = nullptr;
};

// One last, lognormal step from the last level to the payoff.
struct Smoothing {
  const double* covariance = nullptr;  // of the log prices, assets x assets
  const double* growth = nullptr;      // the log of each forward over its price
  double discount = 0;
};

// The widths of the Gaussians over the payoff's kinks.
struct Blur {
  const double* kinks = nullptr;  // by asset
  double strike = 0;
};

// Values on another grid, which the last level reads after one asset's price has dropped.
struct Table {
  std::vector<std::int64_t> box, sizes;  // as a plan's `box` and `roots`
  const double* origin = nullptr;
  const double* inverse = nullptr;  // of the grid's stride, dimensions x assets
  const double* values = nullptr;   // with the last axis fastest
  std::size_t asset = 0;
  double kept = 0, amount = 0, floor = 0, kink = 0;
  std::vector<Barrier> knock_outs;
};

struct Plan {
  // Takes the part that every row shares. Throws std::invalid_argument if it is malformed.
  Plan(const std::int64_t* shape, std::size_t size);

  // Points at one row's `width` numbers, which must outlive their use.
  void Load(const double* numbers);

  // The tree's values can be computed at all: no number is NaN, and only a barrier or a table's
  // value is infinite.
  bool finite = false;
  std::size_t width = 0;

  std::size_t assets = 0, dimensions = 0;
  std::int64_t steps = 0;
  std::vector<std::int64_t> box;    // the shape of each row's result
  std::vector<std::int64_t> roots;  // how much of it this row wants; the rest is zero
  bool ragged = false;              // that is not the whole box for every row
  double negligible = 0;            // the probability that the window may leave out
  const double* origin = nullptr;
  const double* stride = nullptr;  // assets x dimensions
  Payoff payoff;
  Terminal terminal = Terminal::kPayoff;
  bool exercise_on_barriers = false;  // it comes after the knock-outs, and so can beat a rebate
  Smoothing smoothing;
  Blur blur;
  Table table;
  double rounding = 0;  // the width of the rounded exercise rule, discounted to the root
  std::vector<Barrier> knock_outs, knock_ins;
  std::vector<Segment> segments;
  // If each row has its own steps, these are all the segments, and `segments` those that it uses.
  std::vector<Segment> offered;

  std::size_t RootCount() const;
  std::size_t BoxCount() const;
  bool CallsFormula() const;

 private:
  void ShareSteps(const double* counts);
};

}  // namespace pascaline
