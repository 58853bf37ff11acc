// Backward induction on one tree.
#pragma once

#include "line.hpp"

namespace pascaline {

// Writes what a set holds before the last level's actions, along a row of nodes from `first` on.
using Start = std::function<void(const Node& first, std::ptrdiff_t count, double* values)>;

// One thread's part in the backward induction.
class Induction {
 public:
  void Run(const Start& start, double* roots);

  Level level;

 private:
  // One or more of a step's stencils, multiplied out, without the branches that are never taken.
  struct Pass {
    std::vector<std::int64_t> offsets;
    std::vector<double> weights;
    std::vector<double> rest;  // the walk's sums for the step's later passes
  };

  void Begin(const Start& start);
  void Merge(const Segment& segment);
  void Step(std::size_t leg, std::int64_t to);
  Taps Aim(const Pass& pass);
  void Wipe();
  void EndPass(std::int64_t steps);

  Agenda agenda_;
  Line line_;
  std::vector<Pass> passes_;
  std::vector<std::ptrdiff_t> delays_;
  std::vector<double> chances_;
  double unchecked_ = 0;
};

// It keeps its memory, and so serves tree after tree.
class Tree {
 public:
  void Load(const Plan& plan);

  double Bytes() const;
  // About how many nodes all the passes write.
  double Nodes() const;

  // Writes the values at the plan's roots. `members` of `team` share each large level.
  void Solve(const Formula& formula, const Kernels& kernels, Team& team, unsigned members,
             double* roots, const Start& start = {});

  Walk walk;
  Layout layout;

 private:
  const Plan* plan_ = nullptr;
  bool scratch_ = false;  // some action needs a level to work in
  Buffer buffer_;
  Induction first_;
};

}  // namespace pascaline
