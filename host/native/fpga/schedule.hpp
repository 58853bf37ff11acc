// Lays a plan's steps out along the chain of cells, and cuts them into passes.
#pragma once

#include <vector>

#include "terms.hpp"

namespace pascaline::fpga {

constexpr std::size_t kNone = SIZE_MAX;

// One TAP command. A segment's branches are numbered through its stencils in turn.
struct Tap {
  Mask cells;
  bool delayed;        // it reads the delay line; the adjacent tap reads the node just before
  bool separable;      // that line holds what the adjacent tap has made
  Index hop;           // from the child that the cell is handed to the child that this tap wants
  Count part;          // a hop longer than one delay line is made by several cells in turn
  std::size_t branch;  // kNone if it only delays
  unsigned edges;      // the nodes that have no such child
};

// One RULE command.
struct Rule {
  Mask cells = 0;
  std::size_t term = kNone;
  int phase = -1;  // its cell within a step, or -1 if it works on the last level
  bool advance = false, knock = false, commit = false;
};

// What the passes have in common that take the same commands, with different numbers in them.
struct Block {
  std::size_t segment = kNone;  // none, if it takes no step
  Count steps = 0;              // in each pass
  int step_cells = 1;
  int terminal = 0;    // cells before the first step, which finish the last level
  int knock_lead = 0;  // cells of a step that come after the one that knocks out
  bool fresh = false;  // the fabric makes its first level
  bool pays = false;   // some cell makes the payoff
  std::vector<Tap> taps;
  std::vector<Rule> rules;
};

struct Pass {
  std::size_t block;
  Count level;  // that it starts from
  // The first cell of each step whose level allows exercise, and of each where barriers are not
  // watched.
  Mask exercise = 0, unwatched = 0;
};

// The branches of a stencil, in the order that their children pass by. Axis 0 runs fastest.
std::vector<std::size_t> StreamOrder(const Stencil& stencil, std::size_t dimensions);

struct Schedule {
  // `plane_lines` is the number of delay lines that it takes to hold one plane. No pass takes more
  // than `most_steps`.
  Schedule(const Piece& piece, const Terms& terms, const Machine& machine, Count plane_lines,
           Count most_steps);

  std::vector<Block> blocks;
  std::vector<Pass> passes;  // last level first; never none
  Count longest = 0;         // the most steps in any of them
  // For each segment and each of its stencils, `StreamOrder`.
  std::vector<std::vector<std::vector<std::size_t>>> orders;
};

}  // namespace pascaline::fpga
