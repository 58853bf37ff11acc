// One row of a plan. pascaline/plan.py says what it means, and python_plan.cpp how it is laid out.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "kernels.hpp"

namespace pascaline {

constexpr double kTie = 1e-9;

// Some values that are held elsewhere.
template <class Value>
struct View {
  const Value* first = nullptr;
  std::size_t count = 0;

  std::size_t size() const { return count; }
  const Value* begin() const { return first; }
  const Value* end() const { return first + count; }
  const Value& operator[](std::size_t i) const { return first[i]; }
};

// A number for each of a row's runs or dates, or one for them all.
struct Dated {
  const double* first = nullptr;
  std::size_t gap = 0;

  const double* At(std::size_t date) const { return first + date * gap; }
  double operator[](std::size_t date) const { return *At(date); }
};

struct Stencil {
  View<std::int64_t> offsets;  // branches x dimensions
  View<double> weights;
};

// A run of identical steps; never of none.
struct Segment {
  std::int64_t steps = 0;
  View<Stencil> stencils;
  const double* drift = nullptr;
  double discount = 0;
};

struct Payoff {
  Combine combine = Combine::kSum;
  bool digital = false;
  double sign = 0, strike = 0, cash = 0;
  const double* weights = nullptr;
  const double* shifts = nullptr;
};

// The widths of the Gaussians over the payoff's kinks.
struct Blur {
  const double* kinks = nullptr;  // by asset
  double strike = 0;
};

struct Bound {
  std::size_t asset = 0;
  double side = 0;
  Dated level;
};

// A rule or a drop.
struct Action {
  enum Op { kAdd, kRaise, kLower, kReplace, kDrop };
  enum Source { kAmount, kSet, kPayoff, kBlur, kFormula };

  Op op = kAdd;
  Source source = kAmount;
  std::size_t target = 0;
  // The source's set, or a drop's asset. For a formula, one if it is the payoff, and so has a
  // floor.
  std::size_t from = 0;
  std::vector<Bound> region;
  bool inverted = false;
  Dated amount, share, width, rounding, variance, kept, floor;
  Blur blur;
  const double* direction = nullptr;
  std::size_t begin = 0, end = 0;  // of its entries in the plan

  // It reads nodes beside the one that it changes.
  bool Reaches(std::size_t date) const {
    return op == kDrop || ((op == kRaise || op == kLower) && width[date] > 0);
  }
};

// The levels on which an action applies with the numbers of one date.
struct Entry {
  std::int64_t first, last;
  std::size_t date;
};

// Every row of a plan.
struct Batch {
  std::vector<std::int64_t> shape;  // what the rows share, and where their numbers are
  std::vector<double> numbers;
};

struct Plan {
  Plan() = default;
  // Takes the part that every row shares. The batch must outlive the plan.
  explicit Plan(const Batch& batch);

  void Load(std::size_t row);

  // The tree's values can be computed at all: no number is NaN, and only a rule's is infinite.
  bool finite = false;
  std::size_t rows = 0, assets = 0, dimensions = 0, sets = 1;
  std::int64_t steps = 0;
  std::vector<std::int64_t> roots;  // the shape of each row's result
  double negligible = 0;            // the probability that the window may leave out
  const double* origin = nullptr;
  const double* stride = nullptr;  // assets x dimensions
  Payoff payoff;
  std::vector<Segment> segments;
  std::vector<Action> actions;
  std::vector<Entry> entries;  // by action, and then in rising order

  std::size_t RootCount() const;
  bool CallsFormula() const;

 private:
  const Batch* batch_ = nullptr;
  const std::int64_t* row_shape_ = nullptr;  // the part that `Load` reads
  std::vector<Stencil> stencils_;
};

// The actions on each level, from the last level to the root.
class Agenda {
 public:
  struct Due {
    const Action* action;
    std::size_t date;
  };

  void Load(const Plan& plan);
  // Each level must be no later than the one before. The list lasts until the next call.
  View<Due> At(std::int64_t level);

  std::int64_t steady = 0;  // the lowest level down to which that list stays as it is

 private:
  const Plan* plan_ = nullptr;
  std::vector<std::size_t> ends_;  // by action, of the entries that are still to come
  std::vector<Due> due_;
};

}  // namespace pascaline
