// One thread's view of the level in hand. Each thread cuts every window for itself, to the same
// result, so that only values are shared.
#pragma once

#include <functional>

#include "prices.hpp"
#include "team.hpp"

namespace pascaline {

// Sets `count` values from as many rows of asset prices, by one action's Python function.
using Formula = std::function<void(std::size_t action, const double* prices, std::size_t count,
                                   double* values)>;

// One set of values. A pass turns `now` into `before`, and then writes `now` from it.
struct Values {
  double* now;
  double* before;
};

struct Level {
  // Moves to a level of segment `leg`, and keeps the window and its place.
  void Enter(std::size_t leg, std::int64_t level) {
    walk->At(leg, level, sums.data());
    prices.Enter(walk->Origin(sums.data()), corner);
  }

  void Turn() {
    for (Values& set : sets) std::swap(set.now, set.before);
  }

  // Visits this thread's strips.
  template <class Visit>
  void Scan(Visit visit) {
    StripScan<Visit>(*layout, window, corner, visit).Run(Share(member), Share(member + 1) - 1);
  }

  std::int64_t Share(unsigned part) const {
    return FirstSlab(window, plan->dimensions, part, members);
  }

  // Until every thread has written its part.
  void Meet() {
    if (members > 1) team->Meet(members);
  }

  // The rounded exercise rule's width, in this level's money.
  Rounding RoundingOf(Agenda::Due due) const {
    const double width = due.action->rounding[due.date];
    if (!(width > 1e-100)) return {0, 1};
    return {width * std::exp(walk->Discount(sums.data())), due.action->variance[due.date]};
  }

  const Plan* plan = nullptr;
  const Walk* walk = nullptr;
  const Layout* layout = nullptr;
  const Kernels* kernels = nullptr;
  const Formula* formula = nullptr;
  Team* team = nullptr;
  unsigned member = 0, members = 1;

  std::vector<Values> sets;
  double* scratch = nullptr;  // as a set, with room for neighbours on every side
  std::vector<double> sums;   // of the walk
  std::size_t drops = 0;      // that come before this level's values in time
  Window window;
  Node corner;  // the node at address zero
  Prices prices;
  std::vector<double> some_prices, some_values;  // working space
};

}  // namespace pascaline
