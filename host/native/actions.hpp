// What a plan's actions do to a level.
#pragma once

#include "level.hpp"

namespace pascaline {

// It raises a whole set to the payoff, with no smoothing.
bool IsExercise(Agenda::Due due);

// It needs only the node itself and no Python, so it can follow a step strip by strip.
inline bool IsLocal(Agenda::Due due) {
  return due.action->source != Action::kFormula && !due.action->Reaches(due.date);
}

// It works out its value on a level of its own.
bool NeedsScratch(Agenda::Due due);

void ActOnStrip(Level& level, Agenda::Due due, const Strip& strip);

// Any action, on the whole level. Every thread of the level must call it.
void Act(Level& level, Agenda::Due due);

}  // namespace pascaline
