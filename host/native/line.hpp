// The steps of a tree with one asset and one dimension.
//
// Such a tree is so small that a general pass would cost more than its arithmetic. Here a level
// takes many steps in place before its window is cut again.
#pragma once

#include "actions.hpp"

namespace pascaline {

class Line {
 public:
  // False if it is not such a tree, or if its prices spread so far that it needs the general care.
  bool Load(const Level& level);

  // Goes back from level `from` of segment `leg`, with the actions on the way. Returns the level
  // that it has reached.
  std::int64_t Back(Level& level, Agenda& agenda, std::size_t leg, std::int64_t from);

 private:
  void Widen(Level& level);
  void SetExercise(Level& level, Agenda::Due due, std::int64_t first, Run& run) const;
  bool IsPlainPut(Level& level, std::int64_t at);
  void ExercisePut(Level& level, const Segment& segment, const Run& run);

  std::size_t leg_ = 0;
  Run steps_{};               // of that segment
  Strip strip_{};             // stands for the only one
  bool linear_ = false;       // the payoff is, in the price
  Window next_;               // of the level at which the steps in hand end
  std::ptrdiff_t count_ = 0;  // of the nodes that are stored, in whole blocks
  // A plain put is never exercised above its strike, and is exercised everywhere below a node that
  // is. So its steps leave out the nodes well below `boundary_`, which is a log price.
  bool put_ = false, checked_ = false;
  double boundary_ = 0, up_ = 0;
  double least_ = 0;  // of the values, or zero
};

}  // namespace pascaline
