// Backward induction on one tree.
#pragma once

#include "layout.hpp"
#include "team.hpp"
#include "terminal.hpp"

namespace pascaline {

// Whether exercise is allowed, by level.
struct Levels {
  const std::uint8_t* first;
  std::ptrdiff_t gap;
  bool operator[](std::int64_t level) const { return first[level * gap] != 0; }
};

struct Tree {
  explicit Tree(const Plan& plan) : plan(plan), walk(plan), layout(plan, walk) {}

  double Bytes() const;
  // About how many nodes all the passes write.
  double Nodes() const;

  // Writes the values at the plan's roots. `members` of `team` share each large level.
  void Solve(Levels exercise, const Formula& formula, const Kernels& kernels, Team& team,
             unsigned members, double* roots) const;

  const Plan& plan;
  const Walk walk;
  const Layout layout;
};

}  // namespace pascaline
