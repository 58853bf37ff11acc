// A payoff as the fabric computes it: a few log prices in lanes, and one exponential a cell.
#pragma once

#include <vector>

#include "piece.hpp"

namespace pascaline::fpga {

// One cell's part of a payoff. It adds to `constant` or, if `chained`, to the term before.
struct Term {
  unsigned lanes = 0;  // a bit for each lane that it chooses among
  bool minimum = false, negate = false, chained = false;
  bool ends = true;  // the total is now a whole payoff, and the holder may take it
  double constant = 0;
};

// The log of one weighted price that the payoff uses, discounted to the root.
struct Lane {
  bool used = false;  // a weight of zero has no log
  double origin = 0;
  Vector stride{};
};

// Where the last level comes from.
enum class Source { kPayoffUnit, kCells, kHost };

struct Terms {
  // Throws `Refusal` for what no size of accelerator can run.
  void Load(const Piece& piece, const Machine& machine);

  // What one step adds to a lane, or to the log price that these are sums of.
  double Drift(const Piece& piece, const Segment& segment, std::size_t lane) const;

  // The payoff is the best of the totals that these make. There are none if cells cannot make it.
  std::vector<Term> terms;
  std::array<Lane, kLanes> lanes;
  std::size_t count = 0;  // of the lanes in use
  // The hardware lane of the first. Constants are discounted in lane 0, so one DRIFT command
  // serves for both when prices leave that lane free.
  std::size_t first = 0;
  Source source = Source::kCells;
  bool grows = false;  // the payoff can rise without limit as a price does

 private:
  void LoadLanes(const Piece& piece);
  void LoadTerms(const Piece& piece);
  void AddSum(const Piece& piece, double sign, unsigned flips, double constant);
};

}  // namespace pascaline::fpga
